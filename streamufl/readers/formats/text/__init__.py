"""Formats written as lines of text."""
