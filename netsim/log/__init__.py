"""The event log: its tables, its counts and its folders."""
