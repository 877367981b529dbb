"""The grid layout's accuracy for each byte."""
