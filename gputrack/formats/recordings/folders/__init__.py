"""Which files of a folder are audio, and where each lies on the timeline."""
