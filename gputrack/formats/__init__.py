"""Other people's files: audio in, and tables out."""
