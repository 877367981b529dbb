"""Facilities that may stand anywhere in space, placed by local search."""
