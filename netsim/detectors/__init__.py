"""Multiuser detectors: (y, H, σ²) -> symbols."""
