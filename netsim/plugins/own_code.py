"""A user's own channel code: anything with `encode(bits, n)` and `decode(llrs, k)`, as netsim's own functions have."""

import functools
import math
from typing import Any, ClassVar

import numpy as np

from netsim.coding.base import SUREST, Bits, Code, Codec, Decoded, as_a_rate
from netsim.errors import brief
from netsim.parts import BadKeyError, is_a_code
from netsim.phy.planes import Planes
from netsim.plugins.plugin import Plugin


class OwnCode(Plugin, Code):
    """A class is made with the options, and an object's methods get them. `rate` is netsim's, and is not passed on."""

    arguments: ClassVar = ()

    def most_bits(self, n: int) -> int:
        rate = as_a_rate(self.options.get("rate", 0.5))
        if not isinstance(rate, int | float) or not 0 < rate <= 1:
            raise BadKeyError("rate", f"should be above 0 and at most 1 (got {brief(rate)})")
        return math.floor(n * rate + 1e-9)

    def check(self, k: int, n: int) -> None:
        if k > n:
            raise ValueError(f"{k:,} bits do not fit in {n:,}")

    def check_parameters(self) -> None:
        if not is_a_code(self.function):
            raise self.fault("is not a code: that is an object or class with encode(bits, n) and decode(llrs, k)")

    def codec(self, k: int, n: int) -> Codec:
        self.check_parameters()
        return _OwnCodec(self, k, n)


class _OwnCodec(Codec):
    def __init__(self, plugin: OwnCode, k: int, n: int) -> None:
        self._plugin, self.k, self.n, self.length, self.ring = plugin, k, n, n, np.arange(n)
        code: Any = plugin.function
        options = {key: value for key, value in plugin.options.items() if key != "rate"}
        with plugin.blamed():
            code, options = (code(**options), {}) if isinstance(code, type) else (code, options)
        self._encode, self._decode = (functools.partial(method, **options) for method in (code.encode, code.decode))

    def _bits(self, answer: Any, shape: tuple[int, int]) -> Bits:
        bits = self._plugin.numbers(answer, shape, "biuf")
        if not np.isin(bits, (0, 1)).all():
            raise self._plugin.fault("returned bits that are neither 0 nor 1")
        return np.ascontiguousarray(bits, np.uint8)

    def encode(self, bits: Bits) -> Bits:
        with self._plugin.blamed():
            answer = self._encode(bits.copy(), self.n)
        return self._bits(answer, (len(bits), self.n))

    def decode(self, llrs: Planes) -> Decoded:
        with self._plugin.blamed():
            answer = self._decode(llrs.astype(float), self.k)
        bits, posterior = answer if isinstance(answer, tuple) and len(answer) == 2 else (answer, llrs)
        posterior = self._plugin.llrs(posterior, llrs.shape, SUREST).astype(np.float32, order="C")
        return Decoded(self._bits(bits, (len(llrs), self.k)), posterior.__getitem__)
