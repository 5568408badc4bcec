"""Which bits of a convolutional code are sent.

The ring comes from given_pattern.py if the user gives a pattern, and otherwise from ring.py. That asks search.py for a
good pattern, and judges patterns by union_bound.py. patterns.py says what a pattern is.
"""
