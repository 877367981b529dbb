"""Answers from the compact layout's lanes."""
