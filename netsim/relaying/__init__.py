"""Who forwards, with what energy, and what they send."""
