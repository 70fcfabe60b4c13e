"""Audio files: what their headers say, what they really hold, and reading them in place."""
