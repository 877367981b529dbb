"""Files and pipes as batches of events.

    sources, archives, stream    names to plain bytes
    text                         bytes to blocks of whole lines
    formats                      picks lines, delimited, jsonl, debezium, tsplib, npy or parquet,
                                 each of which yields frames: named columns of raw values
    roles, coordinates          give the columns their roles
    assembly                     frames to checked events, by way of numerals and times
    reader                       `read_events`

Plain Python defines what every value means. pyarrow parses large blocks, and only where it must agree.
"""
