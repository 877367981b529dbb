"""Formats written as lines of text."""

from streamufl.readers.formats.format import Format

FORMATS = (
    Format("tsplib", "text.tsplib", opening=r"(?i)[A-Z_]+\s*(:|$)"),
    Format("solomon", "text.solomon", opening=r"\w+$|(?i:CUST)"),
    Format("glove", "text.words", opening=r"\S+ [-+.\d]"),
    Format("csv", "text.delimited", opening=""),  # Hands on to "lines" what is no table.
    Format("lines", "text.lines", opening=""),
)
