"""What a run warns of: input that takes no effect, unlikely set-ups, and results that need care."""
