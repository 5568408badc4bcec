"""The SimPy agents and the medium between them."""
