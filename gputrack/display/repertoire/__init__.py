"""The sheet of call types: a page of its own, or a section of the report.

`sheet` lays it out, with one of the `panels` for each group, and their `tree`.
"""

from gputrack.display.repertoire.sheet import types_section

__all__ = ["types_section"]
