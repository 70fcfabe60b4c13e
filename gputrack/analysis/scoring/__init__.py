"""How well a result matches a reference: frame by frame, and call by call.

Start with `evaluation`. The section "Scoring" of docs/analysis.md defines each measure.
"""
