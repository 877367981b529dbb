"""Solving with all the points in memory: the paper's approximation schemes, and bounds that certify them."""
