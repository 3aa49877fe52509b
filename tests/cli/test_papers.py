"""The extended test, the cut-off and links, by command and in the service."""

import json

import kcrv
from testbed.deployment import command
from testbed.tables import CO60, LAMPS, MIXED, PLATE, REGIONAL, VOLUME, document

LINKED = kcrv.link(REGIONAL, VOLUME, correlation=0.8).to_json()


def test_the_service_gives_the_librarys_documents(service):
    user = service.user()
    for table, method, options in [
        (MIXED, "extended-chi2", {"trials": 200_000, "within_lab_correlation": 0.5}),
        (PLATE, "extended-chi2", {"trials": 2000, "invariants": "distances"}),
        (LAMPS, "weighted-mean-cutoff", {"pilot": "PILOT"}),
    ]:
        assert user.result(user.queue(table, method, **options)) == document(
            table, method, **options
        )


def link(user, regional, cipm):
    body = {"cipm_evaluation_id": cipm, "options": {"correlation": 0.8}}
    return user.post(f"/comparisons/{regional}/evaluations", json=body)


def test_a_link_rests_on_a_stored_evaluation(service):
    user = service.user()
    cipm, regional = user.queue(VOLUME), user.upload(REGIONAL).json()["id"]
    comparison = user.ended(cipm)["comparison_id"]
    linked = link(user, regional, cipm).json()["id"]
    assert user.result(linked) == LINKED
    assert user.delete(f"/evaluations/{cipm}").status_code == 409
    assert user.delete(f"/comparisons/{comparison}").status_code == 409
    assert user.delete(f"/comparisons/{regional}").status_code == 204
    assert user.delete(f"/comparisons/{comparison}").status_code == 204
    assert user.get(f"/evaluations/{cipm}").status_code == 404


def test_a_link_needs_a_succeeded_evaluation_that_the_user_may_see(service):
    user, other, admin = service.user(), service.user(), service.user(admin=True)
    regional = user.upload(REGIONAL).json()["id"]
    hidden, median = other.queue(VOLUME), user.queue(VOLUME, "procedure-b", trials=1000)
    cancelled = user.queue(CO60, trials=10**7)
    user.post(f"/evaluations/{cancelled}/cancel")
    other.ended(hidden)
    user.ended(median)
    assert [link(user, regional, each).status_code for each in (hidden, median, cancelled)] == [
        404,
        202,
        409,
    ]
    # What an administrator links must not show the one owner the other's results.
    linked = link(admin, regional, hidden).json()["id"]
    assert admin.result(linked) == LINKED
    assert user.get(f"/evaluations/{linked}/result").status_code == 404
    assert user.get(f"/comparisons/{regional}/evaluations").json()["total"] == 1


def test_the_commands():
    assert command("link", REGIONAL, VOLUME, "--correlation", 0.8, "--json").stdout == LINKED + "\n"
    data = json.loads(command("relative-data", LAMPS, "--pilot", "PILOT", "--json").stdout)
    assert [d["value"] for d in data["relative_data"]] == [
        d.value for d in kcrv.relative_data(LAMPS, "PILOT")
    ]
    ratios = command("ratios", VOLUME)
    assert ratios.stdout.split() == ["-1.0", "-0.5", "-0.5", "0.0", "0.0", "0.0", "0.5", "1.0"]
    assert "only 8 laboratories" in ratios.stderr
