"""Other integrators, each given the same equations.

A peer module has `variants(work)`, which yields the settings worth trying, and
`build(work, tolerance, variant)`, which returns a function from parameter sets to final
states, (runs, states).
"""
