from tests.support.mail import deliver


def test_mail_that_was_refused_stays_in_the_metrics(deployment, app, inbox, write_to):
    inbox.answers["RCPT"] = "554 Relay access denied"
    inbox.answers["RCPT", "gone@example.org"] = "550 5.1.1 User unknown"
    for name in ("ada", "ada", "gone"):
        write_to(name)
    deliver(deployment.backend, inbox)
    write_to("ada")
    lines = app.test_client().get("/metrics").text.splitlines()
    assert "kcrv_outbox 3.0" in lines
    assert 'kcrv_mail_unsent{state="waiting"} 1.0' in lines
    assert 'kcrv_mail_unsent{state="deferred"} 2.0' in lines
    assert 'kcrv_mail_unsent{state="abandoned"} 1.0' in lines
