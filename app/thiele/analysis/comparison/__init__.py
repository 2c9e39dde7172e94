"""What different rules would elect from the same ballots."""

from thiele.analysis.comparison.in_explanations import FOR_SEATS, comparisons
from thiele.analysis.comparison.request import ComparisonRequest
from thiele.analysis.comparison.run import compare

__all__ = ["FOR_SEATS", "ComparisonRequest", "compare", "comparisons"]
