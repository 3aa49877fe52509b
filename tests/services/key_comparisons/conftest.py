import pytest

from tests.support.workflow import Run, cast


@pytest.fixture
def users(sign_up):
    return cast(sign_up)


@pytest.fixture
def run(deployment, users):
    return Run(deployment, users)
