"""Bits to symbols at a sender; chips to checked packets at a receiver."""
