"""How alike calls are, and the types that they fall into.

`comparison.compare` does it all: `sounds` are gathered, each becomes a series of `features`, and a
ruler gives their `distances` on one of the `devices`. `call_types` come from one of two kinds of
`pairs`: from the whole matrix by `grouping`, or without it by `neighbours`, `linkage` and
`sampling`.
"""
