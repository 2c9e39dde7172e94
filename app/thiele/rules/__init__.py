"""The rules that are counted and not searched for, one to a file.

A tie goes to the earlier candidate unless a rule's own definition settles it.
"""
