"""The turbo code of LTE (3GPP TS 36.212): its options, its ring, and the codec that joins its pieces.

turbo_encoder.py explains the code and the layout of its words, and turbo_decoder.py explains the decoder.
"""

import functools
from typing import ClassVar

import numpy as np
from pydantic import Field

from netsim.coding import turbo_decoder, turbo_encoder
from netsim.coding.base import Bits, Codec, Decoded, RatedCode, check_fit, hard_decisions
from netsim.coding.bit_reversal import bit_reversed_order
from netsim.coding.llr_range import with_huge_ones_limited
from netsim.coding.segmentation import segmented_if_needed
from netsim.coding.turbo_encoder import FIRST_PARITIES, SECOND_PARITIES, STREAMS, TAIL_STEPS
from netsim.phy.planes import Ints, Mask, Planes

_LARGEST_BLOCK = 6144
_TAIL_IN_MESSAGE_BITS = 4  # the tails have twelve code bits, and the unpunctured code has the rate 1/3


def _ring(block_size: int, filler_bits: int) -> Ints:
    """The message bits, then the twelve tail bits, and then the two encoders' parities in turn, evenly spread."""
    steps = block_size + TAIL_STEPS
    message = np.arange(filler_bits, block_size)
    tails = [stream * steps + np.arange(block_size, steps) for stream in range(STREAMS)]

    spread_steps = bit_reversed_order(block_size)
    first_parities = FIRST_PARITIES * steps + spread_steps
    second_parities = SECOND_PARITIES * steps + (spread_steps + 1) % block_size
    parities = np.column_stack([first_parities, second_parities]).ravel()

    # The first encoder's parities of the filler bits are always 0, so they are not worth sending.
    end_of_known_parities = FIRST_PARITIES * steps + filler_bits
    return np.concatenate([message, *tails, parities[parities >= end_of_known_parities]])


class _TurboCodec(Codec):
    def __init__(self, k: int, n: int, iterations: int) -> None:
        check_fit("the turbo code", k=k, n=n, tail=_TAIL_IN_MESSAGE_BITS)
        self._interleaver = turbo_encoder.interleaver_for(k)
        block_size = len(self._interleaver)
        self._filler_bits = block_size - k
        self._iterations = iterations
        self.k = k
        self.n = n
        self.length = STREAMS * (block_size + TAIL_STEPS)
        self.ring = _ring(block_size, self._filler_bits)

    def encode(self, bits: Bits) -> Bits:
        return turbo_encoder.encode(bits, self._interleaver)

    def decode(self, llrs: Planes) -> Decoded:
        limited = with_huge_ones_limited(llrs)

        def posterior(chosen: Mask) -> Planes:
            of_limited = self._run_decoder(limited[chosen], whole_words=True)
            if limited is llrs:
                return of_limited
            # What was cut off is put back, because a receiver subtracts its own LLRs from the posterior.
            return of_limited + (llrs - limited)[chosen]

        of_filler_and_message = self._run_decoder(limited, whole_words=False)
        return Decoded(bits=hard_decisions(of_filler_and_message[:, self._filler_bits :]), posterior=posterior)

    def _run_decoder(self, llrs: Planes, *, whole_words: bool) -> Planes:
        return turbo_decoder.decode(llrs, self._interleaver, self._filler_bits, self._iterations, whole_words)


class Turbo(RatedCode):
    """LTE's turbo code; max-log decoding with scaled extrinsics."""

    name: ClassVar[str] = "turbo"
    iterations: int = Field(8, ge=1, le=1000, description="of both decoders")

    @property
    def tail(self) -> int:
        return _TAIL_IN_MESSAGE_BITS

    def _make_codec(self, k: int, n: int) -> Codec:
        make_codec = functools.partial(_TurboCodec, iterations=self.iterations)
        return segmented_if_needed(make_codec, k, n, longest_message=_LARGEST_BLOCK)
