"""Rules that appear only in comparisons, since no verifier checks them. One to a file.

Each fills `contest.budget` seats from approval ballots. A tie goes to the earlier candidate.
"""
