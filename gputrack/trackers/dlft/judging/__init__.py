"""Which frames of each path are a voice: by a small network, or by fixed rules."""
