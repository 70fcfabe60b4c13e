"""A call's colour, which is the same in the plot and the review."""

COLOURS = ("#e8590c", "#1c7ed6", "#d6336c", "#2f9e44", "#9c36b5", "#f59f00", "#0c8599")


def colour_of(call: int) -> str:
    return COLOURS[(call - 1) % len(COLOURS)]
