"""Sweeps: a grid of scenarios, run as replications on any number of workers and stored as they arrive."""
