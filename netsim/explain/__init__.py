"""From a finished run to answers: its tables, replays, blame and a detector's reasoning."""
