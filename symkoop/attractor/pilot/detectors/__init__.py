"""Each detector takes a `Segment` of the orbit, and returns a `Verdict` or None."""
