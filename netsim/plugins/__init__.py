"""Users' own functions as parts: loading, calling, checking and copying them, and telling them apart."""
