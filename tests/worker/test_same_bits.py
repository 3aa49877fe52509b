"""The library and the service give the same document, byte for byte."""

import json

import pytest

from testbed.tables import CO60, MIXED, VOLUME, document

WORK = [
    (CO60, "auto", {}),
    (MIXED, "auto", {"trials": 300_001, "seed": 7, "interval": "central"}),
    (VOLUME, "procedure-a", {"exclude": ["C7"]}),
]


def check(user):
    queued = [user.queue(table, method, **options) for table, method, options in WORK]
    for evaluation, (table, method, options) in zip(queued, WORK, strict=True):
        assert user.result(evaluation) == document(table, method, **options)
        progress = user.poll(evaluation)["progress"]
        assert progress["done"] == progress["total"]
    return queued


@pytest.mark.system
def test_one_worker(deployment):
    deployment.serve(workers=1)
    check(deployment.user())


@pytest.mark.system
def test_two_workers_with_another_shard_size(service):
    queued = check(service.user())
    entries = [
        json.loads(line) for line in service.log.read_text().splitlines() if line.startswith("{")
    ]
    shards = [e for e in entries if e.get("task") == "shard" and e["evaluation"] in queued]
    assert len(shards) == 6 + 2 + 2
    assert len({entry["pid"] for entry in shards}) == 2
