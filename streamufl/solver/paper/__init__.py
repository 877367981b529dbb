"""The paper's approximation schemes: a decomposition (Algorithms 1 to 3), solved part by part (4 and 5)."""
