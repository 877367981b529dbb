"""A PostgreSQL table: a consistent snapshot, and then its changes by logical replication.

table         the input: connects, reads afresh or resumes, and follows
address       connections, and errors without the password
catalog       what the server says about the table
requirements  what following needs, and the SQL that provides it
publications  publishes a table without harming its updates
slots         what a run leaves on the server, and for how long
bookmarks     a saved position, and whether it still holds
pgoutput      the replication protocol
rows          rows and changes as frames
"""
