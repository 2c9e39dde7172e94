"""Audits on request: whether a committee satisfies the axioms of approval-based elections.

See docs/audits.md. `solvers` loads OR-Tools on demand, so importing this package does not.
"""

from thiele.analysis.axioms.request import AXIOMS, AuditRequest
from thiele.analysis.axioms.schedule import audit
from thiele.analysis.axioms.sentences import TITLES

__all__ = ["AXIOMS", "TITLES", "AuditRequest", "audit"]
