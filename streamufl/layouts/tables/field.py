"""A table's words are residues modulo PRIME."""

import numpy as np

from streamufl.arrays import Ints
from streamufl.native.tables import PRIME


def all_signed(residues: Ints) -> Ints:
    """The numbers nearest zero that they stand for."""
    return np.where(residues > PRIME // 2, residues - PRIME, residues)
