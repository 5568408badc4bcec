"""Where the nodes are and when their packets arrive."""
