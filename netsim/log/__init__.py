"""The event log: its tables, its folders, and the migrations of older folders."""
