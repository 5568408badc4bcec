"""From a scenario to numbers: runs, sweeps and their intervals."""
