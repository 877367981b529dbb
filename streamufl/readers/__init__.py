"""Files, pipes and servers as batches of events. In the order that the data passes:

    sources/     names to plain bytes, and bytes to blocks of whole lines
    servers/     PostgreSQL and Kafka, which change while they are read
    formats/     bytes or lines to frames: named columns of raw values
    columns/     which column is what, decided from a preview of the first rows
    values/      what a cell means: a number, a time, a vector or a geometry
    assembly     frames to checked events
    reader       `read_events`
    tables/      what is read whole: sites, costs, and the tables that a Python program passes

Plain Python defines what every value means. pyarrow parses large blocks, and only where it must agree.
"""
