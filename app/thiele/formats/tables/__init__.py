"""Tables: CSV, TSV and workbooks, in the shapes that forms, polls and GIS tools export.

A `Sheet` holds the cells. `propose` works out a `Layout` from them, which gives every row and column
a role. `apply` turns sheet and layout into an election, and guesses nothing.
"""
