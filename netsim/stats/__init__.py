"""Statistics: counts that add, and the summaries and intervals that follow from them.

A run counts what happens in a `Tally`. A `Pool` adds up the tallies of one experiment's replications, and `summarise`
turns a pool into the figures that a user sees.

Errors come in clusters, so no interval treats bits as independent. It measures the spread between *units*, which are
pieces of the experiment that are nearly independent of each other: frames, batches of frames, or replications.
"""
