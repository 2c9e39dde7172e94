"""From a fractional committee to a whole one."""
