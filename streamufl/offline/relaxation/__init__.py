"""A sparse model of the discrete problem and its linear relaxation, which the search and the bounds share."""
