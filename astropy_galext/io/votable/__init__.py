"""VOTables. Start at ``reader``.

``document`` parts the XML, which ``tabular.votable`` parses, from the rows,
which ``binary`` and ``tabledata`` decode. astropy only writes the header.
"""
