"""Rules that are counted round by round, one to a file."""
