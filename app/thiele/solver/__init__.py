"""The search for a committee and for the prices that prove it: arrays in, arrays out, no I/O.

Glossary
    problem   The committees that hold some `elected` candidates and fill `seats` from the `free`.
    shares    A fractional committee, the paper's y: one value in [0, 1] for each free candidate.
    duals     Prices as floats, which guide the search. `Prices` are the same in fixed point.
    totals    What the prices pay each free candidate. The bound subtracts the largest of them.
    value     A cost as a float, on the problem's own scale.
    cost      A cost as an exact integer, in the units of `Objective`.
"""
