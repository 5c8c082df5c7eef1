"""Equations as text: parse them, check them, and generate source for the kernels."""
