"""From a `ColumnMap` and some rows to checked float64 arrays."""
