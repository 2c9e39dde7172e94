"""What is solved: the two forms of a problem, what may be chosen, and the bound that prices give."""
