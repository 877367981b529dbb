"""The registry of formats. A new one is a module, and a line in its folder's `FORMATS`."""

from streamufl.readers.formats import binary, documents, json, text

FORMATS = {
    format.name: format for format in (*json.FORMATS, *text.FORMATS, *binary.FORMATS, *documents.FORMATS)
}
