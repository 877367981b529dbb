"""Facilities that stand on input points or on given sites."""
