import pytest

from services.notices import outbox
from services.tables import User
from testbed.deployment import Deployment
from tests.support.mail import Inbox


@pytest.fixture
def inbox():
    return Inbox()


@pytest.fixture
def deployment(database_server, inbox):
    url = f"smtp+plain://127.0.0.1:{inbox.port}"
    with Deployment(database_server, smtp_url=url, sweep_seconds=0.1, lease_seconds=3) as found:
        yield found


@pytest.fixture
def write_to(deployment):
    """Puts a mail into the outbox. A name that is new gets an account."""
    backend, known = deployment.backend, set()

    def post(name, subject="News", address=None, **more):
        if name not in known:
            deployment.token(name=name, email=address or f"{name}@example.org")
            known.add(name)
        with backend.database.write() as session:
            outbox.post(session, backend.settings, User.name == name, subject, "Text.", **more)

    return post
