"""Users' text stays text in the headers of mail and of HTTP."""

from contextlib import closing
from email import message_from_bytes
from email.header import decode_header, make_header
from urllib.parse import parse_qs, urlsplit

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from werkzeug.http import parse_options_header

from api.responses import download
from services.base.backend import Backend
from services.operations import mailing
from tests.support.mail import deliver
from tests.support.workflow import Run, attached, cast

ENCODED = "K1 =?utf-8?q?=0D=0AReply-To:_x@example.org?="
OURS = [
    "Auto-Submitted",
    "Content-Transfer-Encoding",
    "Content-Type",
    "Date",
    "From",
    "MIME-Version",
    "Message-ID",
    "Subject",
    "To",
]
PIECES = [
    "=?",
    "?=",
    "utf-8?q?",
    "=0D=0A",
    "K1",
    " ",
    "\u00a0",
    "_",
    '"',
    "\\",
    "Ω",
    "📏",
    "x" * 70,
]


def test_a_designation_arrives_as_it_was_typed(deployment, sign_up, inbox):
    users = cast(lambda name, **fields: sign_up(name=name, email=f"{name}@example.org", **fields))
    Run(deployment, users, designation=ENCODED, participants=["NPL"])
    deliver(deployment.backend, inbox)
    (mail,) = inbox
    assert sorted(mail) == OURS
    assert mail["Subject"] == f"{ENCODED}: Submit results"
    assert ENCODED in mail.get_content()


def test_any_subject_arrives_as_it_was_typed(deployment, inbox, write_to):
    @given(st.lists(st.sampled_from(PIECES), min_size=1, max_size=30).map("".join))
    @example("=?utf-8?b?DQoNCkJvZHk=?=")
    @example(f"Ω {ENCODED} " * 5)
    @example("Two  spaces")
    @example("x" * 1200)
    def check(subject):
        write_to("ada", subject)
        mailing.send_due(deployment.backend)
        mail = inbox.pop()
        assert sorted(mail) == OURS
        assert mail["Subject"] == subject

    with inbox.open():
        check()


def test_a_line_break_in_a_subject_becomes_a_space(deployment, inbox, write_to):
    write_to("ada", "K1\r\nBcc: x@example.org\u2028K2")
    deliver(deployment.backend, inbox)
    assert inbox.subjects("ada") == ["K1 Bcc: x@example.org K2"]


@pytest.mark.parametrize("name", [ENCODED, "Comparaisons clés, " * 5 + "BIPM"])
def test_the_name_of_the_sender_stays_a_name(deployment, inbox, write_to, name):
    sender = {"mail_from": f'"{name}" <kcrv@example.org>'}
    write_to("ada")
    with closing(Backend(deployment.backend.settings.model_copy(update=sender))) as backend:
        deliver(backend, inbox)
    assert inbox.envelopes == [("kcrv@example.org", "ada@example.org")]
    mail = message_from_bytes(inbox.contents[0])
    assert sorted(mail) == OURS
    assert str(make_header(decode_header(mail["From"]))) == f"{name} <kcrv@example.org>"


def test_the_sender_may_have_an_international_address(deployment, inbox, write_to):
    sender = {"mail_from": "clé@exämple.org"}
    write_to("ada", ENCODED)
    with closing(Backend(deployment.backend.settings.model_copy(update=sender))) as backend:
        deliver(backend, inbox)
    assert inbox.envelopes == [("clé@exämple.org", "ada@example.org")]
    assert "From: clé@exämple.org".encode() in inbox.contents[0].splitlines()
    assert inbox.subjects("ada") == [ENCODED]


def test_plain_text_is_not_encoded(deployment, inbox, write_to):
    sender = {"mail_from": '"Comparisons, BIPM" <kcrv@example.org>'}
    write_to("ada", "CCM-K4: Submit results")
    with closing(Backend(deployment.backend.settings.model_copy(update=sender))) as backend:
        deliver(backend, inbox)
    lines = inbox.contents[0].splitlines()
    assert b'From: "Comparisons, BIPM" <kcrv@example.org>' in lines
    assert b"Subject: CCM-K4: Submit results" in lines


def test_mail_goes_to_the_address_as_typed_or_to_nobody(deployment, inbox, write_to):
    encoded = ["=?utf-8?q??=", "=?utf-8?q?eve?=", "=?utf-8?q?a=0D=0ABcc=3A_eve?="]
    unusual = ["o'neil+k1/a=b", "a" * 64 + "." + "b" * 30]
    for number, local in enumerate(encoded + unusual):
        write_to(f"user{number}", address=f"{local}@example.org")
    deliver(deployment.backend, inbox)
    expected = {f"{local}@example.org" for local in unusual}
    assert {recipient for _, recipient in inbox.envelopes} == expected
    assert {message_from_bytes(each)["To"] for each in inbox.contents} == expected


@pytest.mark.parametrize("name", [f"{ENCODED}.pdf", 'a"; filename="b.exe', "Ω %0D\r\nX: y.pdf"])
def test_any_name_of_a_download_stays_one_name(name):
    header = download([b""], "application/pdf", name).headers["Content-Disposition"]
    assert header.isascii()
    assert parse_options_header(header) == ("attachment", {"filename": name})


def test_no_download_takes_a_header_from_a_designation_or_a_file(deployment, sign_up):
    name = f'{ENCODED}"; Ω.pdf'
    run = Run(deployment, cast(sign_up), designation=name)
    run.do("NPL", "submit", lab="NPL", results="value,u\n1,1", budget_file=attached(name))
    names = {
        "attachments/1": name,
        "workbook": "K1-utf-8-q-0D-0AReply-To-x-example.org-.pdf-NPL.xlsx",
    }
    for path, expected in names.items():
        header = run.users["NPL"].get(f"{run.path}/{path}").headers["Content-Disposition"]
        assert parse_options_header(header) == ("attachment", {"filename": expected})


def test_the_way_back_after_signing_in_stays_one_parameter(app):
    asked = "/batches?q=%0D%0AX:y&next=//example.org"
    location = urlsplit(app.test_client().get(asked).location)
    assert location.path == "/sign-in"
    assert parse_qs(location.query) == {"next": [asked]}
