"""Forecasts from a line's logged shifts. It is not part of the public library.

Only `servers`, `replay` and `fit` load the compiled simulator.
"""
