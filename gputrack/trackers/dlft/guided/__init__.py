"""The search for one contour, held to what a person has said of it. It runs on the CPU.

scores.py   how well each pitch fits each frame, with other voices set aside
search.py   the best path through those scores and the person's points, and where it ends
"""
