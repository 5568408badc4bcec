"""The SimPy processes: sources, relays, the destination and the controller, and the messages between them."""
