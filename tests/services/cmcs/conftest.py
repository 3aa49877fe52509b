import pytest

from services.tables import now
from tests.support.cmcs import GAUGES, load
from tests.support.record import imported
from tests.support.workflow import cast


@pytest.fixture
def users(sign_up):
    return cast(sign_up)


@pytest.fixture
def npl(users):
    """With three CMCs, and results in a comparison of three years ago."""
    imported(users["office"], GAUGES.format(now().year - 3, 5))
    load(users["NPL"]).raise_for_status()
    return users["NPL"]
