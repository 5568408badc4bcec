"""The public functions that join making a run or sweep with explaining or showing it."""
