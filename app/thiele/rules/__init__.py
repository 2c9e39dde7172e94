"""The rules that are counted and not searched for. The table of rules names each one's function.

A tie goes to the earlier candidate unless a rule's own definition settles it.
"""
