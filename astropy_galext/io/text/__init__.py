"""CSV, ECSV and other tables in text."""
