"""Where records come from: files, archives, pipes and servers."""

# For each scheme of a URL, the module here whose `connect(url, options)` returns an `Input`.
SERVERS: dict[str, str] = {}
