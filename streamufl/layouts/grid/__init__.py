"""The layout for up to three dimensions: hashed counts of the cells of a tree of grids."""
