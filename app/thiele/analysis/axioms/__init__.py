"""Audits on request: whether a committee satisfies the axioms of approval-based elections.

See docs/audits.md. `solvers` loads OR-Tools on demand, so importing this package does not.
"""

from typing import TYPE_CHECKING

from thiele.base.lazy_names import lazy_names

if TYPE_CHECKING:
    from thiele.analysis.axioms.request import AXIOMS, AuditRequest
    from thiele.analysis.axioms.schedule import audit
    from thiele.analysis.axioms.sentences import TITLES
else:
    __getattr__, __dir__ = lazy_names(
        __name__, {"request": "AXIOMS AuditRequest", "schedule": "audit", "sentences": "TITLES"}
    )

__all__ = ["AXIOMS", "TITLES", "AuditRequest", "audit"]
