"""Bounding the places where the LP is fractional one at a time, so that their work adds up."""
