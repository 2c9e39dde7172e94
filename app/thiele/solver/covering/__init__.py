"""k-center and the fewest sites.

`search` asks again and again whether a cover exists below some level. `clusters` chooses the few rows
that it asks about, and `dominance` the few sites. `row_weighting` looks for a cover of those rows, and
`deciding` proves that there is none.
"""
