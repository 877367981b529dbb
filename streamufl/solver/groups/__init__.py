"""Groups of points that merge and trade members along a neighbour graph: the search for many dimensions."""
