"""From the pieces that pass the judge to whole calls."""
