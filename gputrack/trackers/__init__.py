"""The tracking methods, one in each file, and the presets that choose among them."""
