"""A Kafka topic: all its partitions, merged by event time. Each message is read as a line of text.

topic        the input, which starts over where it must
polling      messages from the right offsets
parsing      messages to the parser, and its events to the merger
client       all that is asked of the brokers
resuming     whether a checkpoint's offsets still mean what they did
messages     what a message adds to its value's events: its key, its time, or a delete
merging      partitions into one stream
truncations  Debezium's TRUNCATE, which is in one partition and applies to all
"""
