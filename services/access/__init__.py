"""Who may see and do what. Every use case loads through this package, and decides nothing."""

from services.access.actor import Actor, require_admin, require_keeper, require_office
from services.access.visibility import (
    batch,
    batch_items,
    batches,
    comparison,
    comparisons,
    dossier_of,
    drafts,
    evaluation,
    evaluations,
    joined_or_left,
    key_comparison,
    key_comparisons,
    left,
    managed_evaluation,
    other_owner,
    publishable,
    reviewers_names,
)
