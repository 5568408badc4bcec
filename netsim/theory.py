"""`netsim.theory`, under a name that `import` can find."""

import sys

from netsim.phy import theory
from netsim.phy.theory import *  # noqa: F403 (for editors and type checkers)

# It is the same module under both names, because stored pickles and digests of plug-ins know it by the longer one.
sys.modules[__name__] = theory
