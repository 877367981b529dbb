"""Solving with all the points in memory: the paper's approximation schemes, and bounds that certify them."""

# Coordinates, distances, weights and prices stay below this, so that weighted squares cannot overflow.
LARGEST = 1e100
