"""The physical layer as functions of arrays: symbols, codes, fading, signatures and random streams.

Start with planes.py, which explains how signals are stored. Shapes and equations in this package use these letters:

====  ==============================================================================================
K     users, or the packets that are on the air together
N     chips in a symbol (the spreading gain)
Lp    chip-spaced paths of a link
M     samples in a symbol's window at one antenna; N + Lp − 1 for direct-sequence spreading
D     samples that a receiver has of one symbol, with its antennas and slots stacked
P     symbols in a packet
W     the width of a packet's planes, which is P rounded up to whole blocks
====  ==============================================================================================

A receiver sees y = H b + n for each symbol. Column k of H (D, K) is user k's *signature*, b (K,) holds the users'
symbols, and n is white, circular Gaussian noise with the variance σ² in each sample.
"""
