import pytest

from tests.support.browser import open_site


@pytest.fixture(scope="module")
def site():
    with open_site() as admin:
        yield admin


@pytest.fixture
def visitor(site, request):
    """A new user of the site. With `api`, its own client of the API."""
    name = request.node.name[:60]
    api = site.deployment.user(name=name)
    found = site.as_user(name)
    found.api, found.name = api, name
    yield found
    found.page.context.close()
