"""Second names for what run_context.py defines."""

from netsim.plugins.run_context import RunContext as Occasion
from netsim.plugins.run_context import during

__all__ = ["Occasion", "during"]
