"""The pages on which a key comparison is run. Each is made by hand, and has one task."""

from api.pages.key_comparisons import acting, drafts, overview, registering
from api.pages.key_comparisons.shared import pages

__all__ = ["acting", "drafts", "overview", "pages", "registering"]
