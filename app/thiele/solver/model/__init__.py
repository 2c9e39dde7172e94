"""What is solved: the three forms of a problem, what may be chosen, and the bound that prices give."""
