"""Formats that are not text."""

from streamufl.readers.formats.format import Format

FORMATS = (
    Format("parquet", "binary.parquet", magic=(b"PAR1\x15",)),
    Format("arrow", "binary.ipc", magic=(b"ARROW1\0", b"\xff\xff\xff\xff", b"FEA1\0")),
    Format("npy", "binary.npy", magic=(b"\x93NUMPY",)),
    Format("npz", "binary.npz"),
    Format("safetensors", "binary.safetensors", suffixes=(".safetensors",)),
    Format("hdf5", "binary.hdf5", "an HDF5 file", (b"\x89HDF\r\n\x1a\n",), extra="hdf5"),
    Format("fvecs", "binary.vecs", suffixes=(".fvecs",)),
    Format("bvecs", "binary.vecs", suffixes=(".bvecs",)),
    Format("ivecs", "binary.vecs", suffixes=(".ivecs",)),
    Format("word2vec", "binary.word2vec", suffixes=(".w2v",)),
)
