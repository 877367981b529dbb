from streamufl.events import Events as Events
from streamufl.readers.reader import read_events as read_events
from streamufl.streams.flow import in_time_order as in_time_order
from streamufl.streams.storage.checkpoint import load_checkpoint as load_checkpoint
from streamufl.streams.storage.checkpoint import save_checkpoint as save_checkpoint
from streamufl.streams.storage.log import LogReader as LogReader
from streamufl.streams.storage.log import LogWriter as LogWriter
from streamufl.streams.tracker import Tracker as Tracker
