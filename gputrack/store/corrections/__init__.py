"""What a person has decided of a result's calls. It is kept apart from what the tracker found.

records.py    what is known of one call
journal.py    the file to which each change is added
history.py    the state that the journal's entries add up to
anchoring.py  where a call lies, in time and pitch
carrying.py   the same decisions, for a result that has been tracked again
view.py       a result with its corrections applied
frames.py     the frame arrays of such a result
"""
