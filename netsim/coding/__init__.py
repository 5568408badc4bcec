"""CRCs and channel codes. Bits are uint8. An LLR is ln(P(0) / P(1)), so it is positive for 0.

base.py says what every code gives. The three families are in convolutional.py, turbo.py and ldpc.py, and each has its
decoder in a file beside it.
"""
