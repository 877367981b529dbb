"""The layout for wide points: each is projected to a few dimensions, and kept as a cell of a fine grid."""
