"""VOTables. Start at ``reader``.

``document`` parts the XML, which ``catalog.tables.votable_tree`` parses, from the rows,
which ``binary`` and ``tabledata`` decode. astropy only writes the header.
"""
