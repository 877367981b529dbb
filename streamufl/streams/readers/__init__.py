"""Files and pipes as batches of events.

    sources ─ text ─ a format's module ─ frames ─ layout ─ assembly ─ reader
    bytes     lines  records             columns  roles    Events     the public face

Plain Python defines what every value means. pyarrow parses large blocks, and only where it must agree.
"""
