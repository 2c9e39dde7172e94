"""Seeded runs that draw the kind, the rule and every term together, held against brute force.

    python -m tests.generated --cases 30000 --seed other

A new rule or term joins `cases.py` and `brute_force.py`. A test fails until it is drawn.
"""
