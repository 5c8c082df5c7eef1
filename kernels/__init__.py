"""Arrays in, arrays out: the compiled core. Private to episweep, and trusts its input.

Only the modules that hold compiled code import Numba, and they are imported only on a
cache miss. See docs/architecture.md.
"""
