"""`netsim.plot`, under a name that `import` can find."""

import sys

from netsim.views import plot
from netsim.views.plot import *  # noqa: F403 (for editors and type checkers)

# It is the same module under both names, because stored pickles and digests of plug-ins know it by the longer one.
sys.modules[__name__] = plot
