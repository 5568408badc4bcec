"""Code block segmentation: a message that is too long for one block is sent as several."""

import math
from collections.abc import Callable

import numpy as np

from netsim.coding.base import Bits, Codec, Decoded
from netsim.phy.planes import Ints, Mask, Planes

# It takes k and n, and makes the codec for one block.
CodecMaker = Callable[[int, int], Codec]


def segmented_if_needed(make_codec: CodecMaker, k: int, n: int, *, longest_message: int) -> Codec:
    """The codec for k bits in n, from a family whose blocks hold at most `longest_message` bits."""
    if k <= longest_message:
        return make_codec(k, n)
    return _SegmentedCodec(make_codec, k, n, segments=math.ceil(k / longest_message))


class _SegmentedCodec(Codec):
    """A message is cut into segments of equal size, of which the last is filled up with zeros.

    The code word is the segments' code words, one after the other. Only the segments have a ring.
    """

    def __init__(self, make_codec: CodecMaker, k: int, n: int, segments: int) -> None:
        try:
            self._segment_codec = make_codec(math.ceil(k / segments), n // segments)
        except ValueError as error:
            raise ValueError(f"{k:,} bits are split into {segments} blocks, and {error}") from None
        self._segments = segments
        self._padded_k = segments * self._segment_codec.k
        self.k = k
        self.n = n
        self.length = segments * self._segment_codec.length

    def encode(self, bits: Bits) -> Bits:
        padded = np.pad(bits, ((0, 0), (0, self._padded_k - self.k)))
        words = self._segment_codec.encode(padded.reshape(-1, self._segment_codec.k))
        return words.reshape(len(bits), self.length)

    def decode(self, llrs: Planes) -> Decoded:
        by_segment = self._segment_codec.decode(llrs.reshape(-1, self._segment_codec.length))
        padded = by_segment.bits.reshape(len(llrs), self._padded_k)

        def posterior(chosen: Mask) -> Planes:
            return by_segment.posterior(chosen.repeat(self._segments)).reshape(-1, self.length)

        solved = None
        if by_segment.solved is not None:
            solved = np.asarray(by_segment.solved.reshape(-1, self._segments).all(axis=1))
        return Decoded(bits=np.ascontiguousarray(padded[:, : self.k]), posterior=posterior, solved=solved)

    def read(self, version: int, n: int | None = None) -> Ints:
        """The segments share the codec's own n bits. If some are left over, the first segments get one more each."""
        least_share, left_over = divmod(self.n, self._segments)
        positions = []
        for segment in range(self._segments):
            share = least_share + 1 if segment < left_over else least_share
            start = segment * self._segment_codec.length
            positions.append(start + self._segment_codec.read(version, share))
        return np.concatenate(positions)

    def left_out(self) -> int:
        return self._segments * self._segment_codec.left_out()

    def working_bytes(self) -> int:
        return self._segment_codec.working_bytes()
