"""Compilation of kernels by Numba, and the vectors that they compute with."""
