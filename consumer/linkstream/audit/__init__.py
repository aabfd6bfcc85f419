"""Precision and recall with intervals, from a random sample of pairs that a person answers blind.

`frame` searches the stored values, `design` chooses the pairs, and `intervals` weighs the answers.
Of the model, they know only which records share an entity.
"""

from linkstream.audit.assessment import Answer, Audit, assess
from linkstream.audit.draw import Draw
from linkstream.audit.drawing import draw_audit
from linkstream.audit.intervals import Interval
from linkstream.audit.keeping import stored_draws

__all__ = ["Answer", "Audit", "Draw", "Interval", "assess", "draw_audit", "stored_draws"]
