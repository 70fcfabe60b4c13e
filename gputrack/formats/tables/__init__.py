"""The one reader of tables, for `selections`, `labels` and `references`.

Each of the three passes a table through these steps:

- `rows` turns its bytes into text, finds its separator and header, and gives rows of cells.
- `columns` tells which column has which *role*, such as "start" or "label".
- `times` moves the table's own times to the recording's timeline. Labels have no times.

Every step tells the table's `account` what it assumed and which rows it left out. A step that
cannot go on raises ValueError with a message for users, which `account.open_account` turns into a
GputrackError that names the file. `options` holds what a user can say to settle such a doubt.
"""
