"""From a table's bytes to rows of cells."""
