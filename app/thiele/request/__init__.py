"""What a run is asked and what it answers: the tables of rules and terms, `Request` and `Result`."""
