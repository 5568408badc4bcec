"""Which relays forward a packet, and how they share the energy budget with its source.

In shapes, L is the number of relays and K that of the users who have a packet in this frame.
"""
