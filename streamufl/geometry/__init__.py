"""Seeded randomness, projection, grids, the Earth and doubling dimension."""
