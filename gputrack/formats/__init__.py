"""Users' and other programs' files: recordings, tables and presets in, and exports out."""
