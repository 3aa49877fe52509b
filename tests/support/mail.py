"""A real SMTP server on loopback, which can be told what to refuse."""

import email
import email.policy
from contextlib import contextmanager

from aiosmtpd.controller import Controller

from services.operations import mailing
from testbed.servers import free_port

HANG_UP = "hang up"


class Inbox(list):
    def __init__(self):
        self.port = free_port()
        #: By command, or by command and recipient: the reply, in place of 250.
        self.answers = {}
        #: The sender and the recipient of each attempt that came as far as RCPT.
        self.envelopes = []
        #: All that came as far as DATA, refused or not.
        self.contents = []

    def _refusal(self, server, command, recipient=None):
        answer = self.answers.get((command, recipient), self.answers.get(command))
        if answer == HANG_UP:
            server.transport.abort()
        return answer

    async def handle_MAIL(self, server, session, envelope, address, options):
        if refusal := self._refusal(server, "MAIL"):
            return refusal
        envelope.mail_from = address
        return "250 OK"

    async def handle_RCPT(self, server, session, envelope, address, options):
        self.envelopes.append((envelope.mail_from, address))
        if refusal := self._refusal(server, "RCPT", address):
            return refusal
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.contents.append(envelope.content)
        if refusal := self._refusal(server, "DATA", envelope.rcpt_tos[0]):
            return refusal
        self.append(parsed(envelope.content))
        return "250 OK"

    @contextmanager
    def open(self, **how):
        server = Controller(self, hostname="127.0.0.1", port=self.port, ready_timeout=60, **how)
        server.start()
        try:
            yield
        finally:
            server.stop()

    def subjects(self, name):
        return [each["Subject"] for each in self if each["To"] == f"{name}@example.org"]


def parsed(content):
    return email.message_from_bytes(content, policy=email.policy.default)


def deliver(backend, inbox, **how):
    with inbox.open(**how):
        mailing.send_due(backend)
