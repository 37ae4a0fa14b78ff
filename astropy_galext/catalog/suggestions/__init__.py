"""Columns that may be useful, ranked by evidence. None is ever taken unasked.

A wrong suggestion costs a glance, so this is generous. It names no survey: all that it
knows is how astronomers abbreviate, and what values a quantity can have.
"""
