"""Benchmarks of `streamufl.solve`, and measurements of the paper's claims."""
