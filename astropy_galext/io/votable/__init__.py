"""VOTables. astropy reads and writes the XML, and NumPy the rows within it."""
