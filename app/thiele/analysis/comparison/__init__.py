"""What different rules would elect from the same ballots."""

from thiele.analysis.comparison.request import ComparisonRequest
from thiele.analysis.comparison.run import compare, quick_comparison

__all__ = ["ComparisonRequest", "compare", "quick_comparison"]
