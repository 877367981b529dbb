def limit_simd(widest: int, /) -> int:
    """Use instructions up to 0 (plain), 1 (AVX2) or 2 (AVX-512). Returns the set that is now in use."""
