"""The validated description of an experiment, and reading it from files."""
