"""The arithmetic of the trackers, behind one interface for every device."""
