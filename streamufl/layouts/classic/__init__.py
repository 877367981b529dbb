"""The classic layout: format version 1, whose bytes are frozen."""
