"""Tables and their cells, with no idea of a star.

This is the only code that reads a null, a number, an angle, a unit or an id, so that a
table means the same in memory as in any file.
"""
