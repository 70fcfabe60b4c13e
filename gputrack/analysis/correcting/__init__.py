"""Correcting a result's calls. The review page is one user of this, and scripts may be others.

desk.py        a result under review: it makes each change durable, or refuses it
draft.py       the calls that one action changes, until they are stored
actions.py     what each action does to them
joining.py     how a contour joins those of a call
contours.py    cutting and joining the frames of contours
retracing.py   new frames, from the tracker's search
"""
