"""Blocks: bounding each place where the LP is fractional by a tree of its own.

The work for separate places then adds up, where in one tree it would multiply.
"""
