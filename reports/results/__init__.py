"""The type of each command's result, and of the record of its run.

A result is plain data: `About`, with the figures of its command. An attribute's docstring is its
description in the JSON Schema. Results that earlier releases stored are given these types
by `enpv/runs/upgrading.py`.
"""
