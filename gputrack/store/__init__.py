"""What gputrack stores: audio archives and results. docs/formats.md specifies both."""
