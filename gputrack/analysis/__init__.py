"""Making and measuring contours whose truth is known."""
