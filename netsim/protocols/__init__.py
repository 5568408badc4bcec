"""Who sends what, and when. Each protocol is one file, written on the interface that users get."""
