"""What the Numba kernels are written with: a caching decorator and a vector type."""
