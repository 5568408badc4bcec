"""A second name for what own_parts/channel_code.py defines."""

from netsim.plugins.own_parts.channel_code import OwnCode

__all__ = ["OwnCode"]
