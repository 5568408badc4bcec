"""Second names for what contents.py and user_code.py define."""

from netsim.plugins.contents import Contents as State
from netsim.plugins.user_code import is_users, names_in

__all__ = ["State", "is_users", "names_in"]
