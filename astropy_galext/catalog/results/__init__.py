"""Reading a result again, so that two steps equal one or the user is told.

A result is its components. The input columns that it has kept stand in for them only
where they reproduce them. Unlike ``columns``, this has to look at the rows.
"""
