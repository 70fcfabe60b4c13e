"""How alike calls are, and the types that they fall into.

`comparison.compare` does it all: `sounds` are gathered, each becomes one of the `portraits`, and
a ruler gives their `distances` on one of the `devices`. The method `contour` makes a portrait of
`outlines` and `timbre`, and the others of `features`.

`call_types` come from one of two kinds of `pairs`: from the whole matrix by `grouping`, or without
it by `neighbours`, `linkage` and `sampling`. `discovery` chooses the groups, within the `limits` of
a type and with `splitting` at gaps, and a `repertoire` sums them up for drawing.
"""
