"""The web site. A page calls the use cases of the JSON routes, and links to their downloads."""

from api.pages import (
    accounts,
    base,
    batches,
    comparisons,
    evaluations,
    help,
    home,
    key_comparisons,
    public_record,
    sign_in,
)

BLUEPRINTS = [
    module.pages
    for module in (
        home,
        sign_in,
        comparisons,
        evaluations,
        batches,
        key_comparisons,
        accounts,
        public_record,
        help,
    )
]

__all__ = ["BLUEPRINTS", "base"]
