"""The tracking methods. `methods.py` lists them, and `choice.py` fits one to a recording."""
