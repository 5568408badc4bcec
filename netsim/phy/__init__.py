"""The physical layer as functions of arrays: symbols, codes, fading, signatures and random streams."""
