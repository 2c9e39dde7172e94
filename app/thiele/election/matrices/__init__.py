"""Tables of costs: held whole, listed in part, or derived from points."""
