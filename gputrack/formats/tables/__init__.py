"""The one reader of tables, which serves selections, labels and references.

A table passes through these in turn: `encodings` (bytes to text), `sheets` (text to rows),
`columns` (which holds what, by name and by value), `cells` (text to numbers) and `placing` (its
own times to the timeline). Each tells the `account` what it did. All raise ValueError with a
message for users, and `account.reading` puts the file's name before it.
"""
