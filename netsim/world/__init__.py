"""Where the nodes are, which links join them, and when their packets arrive."""
