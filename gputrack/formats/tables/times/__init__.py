"""From a table's own times to the recording's timeline."""
