"""Formats that are not text."""

from streamufl.readers.formats.format import Format

FORMATS = (
    Format("parquet", "binary.parquet", magic=(b"PAR1\x15",)),
    Format("npy", "binary.npy", magic=(b"\x93NUMPY",)),
)
