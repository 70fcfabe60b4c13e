"""Audio files: what their headers say, what they really hold, and reading them in place.

`probing.read_header` describes a file, and `files.AudioFiles` reads its samples.

In this package a *sample* is one moment of all channels, and a *row* is the bytes that hold it.
A *chunk* is a part of a WAV file, and a *frame* a part of a FLAC or MP3 file, as in those formats.
"""
