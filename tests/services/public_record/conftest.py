import pytest

from tests.support.workflow import cast


@pytest.fixture
def users(sign_up):
    return cast(sign_up)


@pytest.fixture
def office(sign_up):
    return sign_up(office=True)


@pytest.fixture
def public(app):
    return app.test_client()
