"""A table's words are residues modulo PRIME."""

import numpy as np

from streamufl.arrays import Ints
from streamufl.native.tables import PRIME


def all_signed(residues: Ints) -> Ints:
    """For each residue, the congruent integer that is nearest to zero."""
    return np.where(residues > PRIME // 2, residues - PRIME, residues)
