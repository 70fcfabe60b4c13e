"""How alike calls are, and the types that they fall into.

`comparison.compare` does it all: `sounds` are gathered, each becomes a series of `features`, their
`alignment` gives the `distances`, and `grouping` sorts them into `call_types`.
"""
