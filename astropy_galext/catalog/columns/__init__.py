"""From a table's header to a `ColumnMap`. No row is read here, and nothing changed."""
