"""What the tests of PostgreSQL share. Their table is called orders."""

import threading

from streamufl import Sketch
from streamufl.streams import Tracker, read_events

FLAGS = ["--table", "orders", "-f", "5", "--memory", "2MB"]


def sql(url, *statements):
    import psycopg

    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("SET lock_timeout = '20s'")  # So that a lock of ours fails a test.
        cursors = [connection.execute(statement) for statement in statements]
        return cursors[-1].fetchall() if cursors[-1].description else None


def fresh(url, query="SELECT id, x, y FROM orders WHERE x IS NOT NULL", ids=True):
    rows, sketch = sql(url, query), Sketch(2, 5, max_bytes=2 << 20)
    sketch.insert(
        [[float(x), float(y)] for _, x, y in rows], ids=[row[0] for row in rows] if ids and rows else None
    )
    return sketch


def leftovers(url):
    slots = "SELECT slot_name FROM pg_replication_slots WHERE database = current_database()"
    return sql(url, f"{slots} UNION ALL SELECT pubname FROM pg_publication")


class Follower:
    """A tracker that follows a table in this process, a step at a time."""

    def __init__(self, url, dim=2, every=None, table="orders", **options):
        self.notes, self.reports = [], []
        self.reader = read_events(url, table=table, follow=True, on_note=self.notes.append, **options)
        sketch = Sketch(dim, 5, max_bytes=2 << 20, geo=options.get("geo", False))
        self.tracker = Tracker(sketch, keyed=self.reader.keyed, every=every)
        self.until(lambda _: self.tracker.position.bookmark)

    def until(self, condition):
        timer = threading.Timer(30, self.reader.close)
        timer.start()
        try:
            while not (self.tracker.position.is_whole and condition(self.tracker.sketch)):
                self.reports += [self.tracker.sketch.points for _ in self.tracker.feed(next(self.reader))]
        finally:
            timer.cancel()

    def reaches(self, sketch):
        self.until(lambda ours: ours == sketch)
