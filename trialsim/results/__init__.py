"""The types of the figures that simulated trials give.

They stand apart from the code that fills them in, so that reports can read them without importing
a trial design or numba. An attribute's docstring is its description in the results' JSON Schema.
"""
