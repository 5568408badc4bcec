"""What netsim's Numba kernels are written with.

A kernel takes its decorator from jit.py, and its vector operations from lanes.py. The other modules stand behind those
two, except for threads.py, which limits BLAS. This is the only package that may use Numba's private names.
"""
