"""Methods that give one pitch for each frame and voice."""
