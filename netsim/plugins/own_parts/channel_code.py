"""A user's own channel code: anything with `encode(bits, n)` and `decode(llrs, k)`, as netsim's own functions have."""

import functools
import math
from typing import Any, ClassVar

import numpy as np

from netsim.coding.base import LARGEST_DECODER_LLR, Bits, Code, Codec, Decoded, as_a_rate
from netsim.errors import brief
from netsim.parts import BadKeyError, is_a_code
from netsim.phy.planes import Mask, Planes
from netsim.plugins import answers
from netsim.plugins.failures import reporting_errors
from netsim.plugins.plugin import Plugin

_DEFAULT_RATE = 0.5
_ROUNDING_ALLOWANCE = 1e-9  # n · rate can come out a little under the whole number that it stands for


class OwnCode(Plugin, Code):
    """A class or an object that encodes k message bits as n code bits, and decodes them.

    ``encode(bits, n)`` turns bits (blocks, k) into bits (blocks, n). ``decode(llrs, k)`` turns LLRs (blocks, n) into
    bits (blocks, k), or into a pair of those bits and the posterior LLRs (blocks, n).

    A class gets the options when its object is made, and an object gets them in every call of a method. The option
    `rate` is for netsim, and is not passed on.

    A user's own spreading codes are `OwnCodes` (spreading_codes.py).
    """

    argument_names: ClassVar = ()

    def most_bits(self, n: int) -> int:
        """The longest message that n bits carry: ⌊n · rate⌋."""
        rate = as_a_rate(self.options.get("rate", _DEFAULT_RATE))
        if not isinstance(rate, int | float) or not 0 < rate <= 1:
            raise BadKeyError("rate", f"should be above 0 and at most 1 (got {brief(rate)})")
        return math.floor(n * rate + _ROUNDING_ALLOWANCE)

    def check(self, k: int, n: int) -> None:
        """Raise ValueError if k > n. Nothing more is checked, since validating a scenario must not load its code."""
        if k > n:
            raise ValueError(f"{k:,} bits do not fit in {n:,}")

    def check_parameters(self) -> None:
        """Raise a `PluginError` unless the code can be loaded, and has both methods."""
        if not is_a_code(self.function):
            raise self.error("is not a code: that is an object or class with encode(bits, n) and decode(llrs, k)")

    def codec(self, k: int, n: int) -> Codec:
        """The code at these sizes. If the user gave a class, this makes an object of it."""
        self.check_parameters()
        return _OwnCodec(self, k, n)


class _OwnCodec(Codec):
    """Calls the user's two methods, and checks their answers. A packet carries the whole code word, in order."""

    def __init__(self, plugin: OwnCode, k: int, n: int) -> None:
        self._plugin = plugin
        self.k = k
        self.n = n
        self.length = n
        self.ring = np.arange(n)

        code: Any = plugin.function
        options = {key: value for key, value in plugin.options.items() if key != "rate"}
        if isinstance(code, type):
            with reporting_errors(plugin.name):
                code = code(**options)
            options = {}
        self._encode = functools.partial(code.encode, **options)
        self._decode = functools.partial(code.decode, **options)

    def encode(self, bits: Bits) -> Bits:
        """Message bits (blocks, k) as code bits (blocks, n)."""
        name = self._plugin.name
        with reporting_errors(name):
            answer = self._encode(bits.copy(), self.n)
        return answers.bits(answer, name, shape=(len(bits), self.n))

    def decode(self, llrs: Planes) -> Decoded:
        """The message bits (blocks, k) for the channel's LLRs (blocks, n)."""
        name = self._plugin.name
        with reporting_errors(name):
            answer = self._decode(llrs.astype(float), self.k)
        if isinstance(answer, tuple) and len(answer) == 2:
            bits, posterior = answer
        else:  # a decoder that gives only bits adds nothing to what the channel says of the code bits
            bits = answer
            posterior = llrs
        posterior = answers.llrs(posterior, name, shape=llrs.shape, largest=LARGEST_DECODER_LLR)
        posterior = posterior.astype(np.float32, order="C")
        bits = answers.bits(bits, name, shape=(len(llrs), self.k))

        def posterior_of(wanted_blocks: Mask) -> Planes:
            wanted_llrs: Planes = posterior[wanted_blocks]
            return wanted_llrs

        return Decoded(bits, posterior_of)
