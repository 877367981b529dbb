"""Answers from version 1's lanes."""
