"""The one exception that users are meant to see."""


class GputrackError(ValueError):
    """Bad input or settings. The message names the cause and, where there is one, the remedy."""
