"""Statistics: counts that add, and the summaries and intervals that follow from them."""
