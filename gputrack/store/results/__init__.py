"""A result: its layout, writing, opening and saving one, and its calls and contours."""
