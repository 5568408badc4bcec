"""The width of the vectors on the processor that Numba compiles for."""

import numba
from numba.core import codegen

# The floats in a register, under each set of instructions.
AVX512_REGISTER = 16
AVX2_REGISTER = 8
_BASIC_REGISTER = 4  # SSE and ARM's NEON


def _floats_in_a_register() -> int:
    listed = numba.config.CPU_FEATURES  # the user may have set NUMBA_CPU_FEATURES
    if listed is None:
        listed = codegen.get_host_cpu_features()
    features = listed.split(",")
    if "+avx512f" in features:
        return AVX512_REGISTER
    if "+avx2" in features:
        return AVX2_REGISTER
    return _BASIC_REGISTER


REGISTER = _floats_in_a_register()

# The floats in a vector. Where registers are narrow a vector spans two, which hide each other's latency and share the
# overhead of a loop.
LANES = min(2 * REGISTER, AVX512_REGISTER)

# Whether `lanes.permute` can be used. It needs an instruction of AVX2 or AVX-512.
PERMUTES = REGISTER >= AVX2_REGISTER
