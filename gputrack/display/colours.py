"""A call's colour, which is the same in the plot and the review."""

# Neighbours have consecutive numbers, and so differ. A review's new calls may lie beside any.
TRACKED_COLOURS = ("#e8590c", "#1c7ed6", "#d6336c", "#2f9e44", "#9c36b5", "#f59f00", "#0c8599")
NEW_COLOURS = ("#8d5524", "#3b2fd9", "#8a9a00", "#f012e0", "#00b894")


def colour_of(call: int, tracked_calls: int) -> str:
    colours = TRACKED_COLOURS if call <= tracked_calls else NEW_COLOURS
    return colours[(call - 1) % len(colours)]
