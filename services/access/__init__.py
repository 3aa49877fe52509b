"""Who may see and do what. Every use case loads through this package, and decides nothing."""

from services.access.actor import Actor, require_admin
from services.access.visibility import (
    batch,
    batch_items,
    batches,
    comparison,
    comparisons,
    drafts,
    evaluation,
    evaluations,
    final_report,
    key_comparison,
    key_comparisons,
    managed_evaluation,
    other_owner,
    publishable,
    published,
)
