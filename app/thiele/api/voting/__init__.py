"""Holding a vote: its terms, the voters' links, casting, and closing."""
