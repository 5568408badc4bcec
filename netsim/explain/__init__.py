"""From a finished run to answers: its tables, replays, blame and a detector's reasoning.

The log is stored in chunks, each of which holds some whole frames of every table. Most of this package reads one chunk
at a time, so that a long run needs no more memory than a short one.
"""
