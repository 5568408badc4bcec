"""What the controller knows, what a protocol sees of it, and the checks on what a protocol asks."""
