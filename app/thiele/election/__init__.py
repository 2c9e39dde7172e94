"""An election as plain data: its candidates, ballots, points and tables of costs."""
