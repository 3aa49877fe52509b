"""The web site without a browser."""

from api.context import LOGIN
from services.accounts import directory, tokens
from services.tables import TokenKind


def signed_in(app, name):
    client, database = app.test_client(), app.extensions["backend"].database
    with database.write() as session, client.session_transaction() as cookie:
        user = directory.named(session, name)
        cookie[LOGIN] = tokens.add(session, user.id, TokenKind.SESSION).token
    return client
