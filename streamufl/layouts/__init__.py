"""The state of a sketch: its tables, the kernels that update them, and its byte format."""
