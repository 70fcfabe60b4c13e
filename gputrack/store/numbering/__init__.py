"""From the sections that tasks find to a result's numbered contours and calls."""
