"""Whether two inputs mean the same by their coordinates: the same reference system, and the same order."""

from streamufl.errors import InputError
from streamufl.readers.columns.coordinates import Coordinates
from streamufl.readers.frames import shown
from streamufl.readers.values.crs import are_alike


def is_swapped(own: Coordinates, other: Coordinates) -> bool:
    """Whether one has the latitude or y first, and the other the longitude or x."""
    return {own.north_first, other.north_first} == {True, False} and min(own.dim, other.dim) > 1


def differ_in_crs(own: Coordinates, other: Coordinates) -> bool:
    """Whether two inputs declare different reference systems.

    Raises InputError if only one declares any, and the other's values cannot be in the same units.
    """
    if own.crs and other.crs:
        return not are_alike(own.crs, other.crs)
    for known, bare in (own, other), (other, own):
        is_odd = {known.fits_degrees, bare.fits_degrees} == {True, False}
        if known.crs and is_odd and (known.crs.in_degrees or bare.fits_degrees):
            raise InputError(
                f"{known} is in the CRS {shown(known.crs.name)}, but {bare} declares none, and its values do "
                "not look like the same units; save it with its CRS or, if it is degrees, as lat and lon"
            )
    return False
