"""From a table's own times to the recording's timeline.

A table seldom says what its times count from. Each possibility is a *reading*.

- `table_times` holds the times as they are written, and `axes` turns them into a reading.
- `readings` tells how well each reading fits the recording, and `clues` which files are meant.
- `placing` chooses the reading, with `daytime` for times of day and `offsets` for file offsets.
"""
