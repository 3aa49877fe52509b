import json

import pytest

import kcrv
from testbed.deployment import command
from testbed.servers import wait_for
from testbed.tables import LAMPS, NICKEL, VOLUME, document


@pytest.mark.system
def test_the_service_compares_as_the_library_does(service):
    user = service.user()
    batch = user.post(
        f"/comparisons/{user.upload(NICKEL).json()['id']}/compare",
        json={"options": {"trials": 2000}},
    )
    path = f"/batches/{batch.json()['id']}/side-by-side"
    wait_for(lambda: user.get(path).status_code != 409, pause=0.5)
    assert user.get(path).text == kcrv.compare(NICKEL, trials=2000).to_json()
    assert "Linear pool" in user.get(path, params={"format": "svg"}).text


def test_chains_run_as_shards(service):
    user, method = service.user(), "hierarchical-gauss-gauss"
    assert user.result(user.queue(VOLUME, method, trials=200_000)) == document(
        VOLUME, method, trials=200_000
    )


def test_the_command(tmp_path):
    done = command("compare", VOLUME, "--trials", 2000, "--json", "--report", tmp_path / "a.pdf")
    (measurand,) = json.loads(done.stdout)["measurands"]
    assert "C7" in [each["lab"] for each in measurand["labs"] if each["depends"]]
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.system
def test_lamps_are_compared_with_their_evident_pilot(service):
    user = service.user()
    stored = user.upload(LAMPS).json()["id"]
    batch = user.post(f"/comparisons/{stored}/compare", json={"options": {"trials": 500}})
    path = f"/batches/{batch.json()['id']}/side-by-side"
    wait_for(lambda: user.get(path).status_code != 409, pause=0.5)
    labels = [each["label"] for each in user.get(path).json()["measurands"][0]["references"]]
    assert "weighted-mean-cutoff" in labels
