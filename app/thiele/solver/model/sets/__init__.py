"""The form for ballots and narrow tables: sparse weighted sets."""
