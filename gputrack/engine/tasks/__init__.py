"""One task: reading a chunk's audio in batches, searching it, and writing its frames."""
