"""CRCs and channel codes. Bits are uint8, and an LLR is positive for 0."""
