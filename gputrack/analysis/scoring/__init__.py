"""How well a result matches a reference: frame by frame, and call by call."""
