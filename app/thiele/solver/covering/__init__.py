"""k-center and the fewest sites, as a run of one question: does a cover below this level exist?

`search` shares the work between three stages, which have `state` in common. `descent` looks for better
covers with the swaps of `row_weighting`, `fractional` raises the bound by the LP, and `climbing` raises
it further with the ordinary search, as `deciding` poses it. `clusters` chooses the few rows that they
ask about, and `dominance` the few sites.
"""
