"""Methods for whistles. Each whistle that they find is a call of its own."""
