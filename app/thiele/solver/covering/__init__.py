"""k-center and the fewest sites, solved by asking again and again whether a cover exists below a level.

`search` shares the work between four stages, which have `state` in common. `descent` looks for better
covers with the swaps of `row_weighting`. `fractional` raises the bound by the LP, and `regions` raises it
further by `blocks`. `climbing` decides a level with one tree: a single block, or the ordinary search as
`deciding` poses it. `clusters` chooses the few rows that the stages ask about, and `dominance` chooses the
few sites.
"""
