"""The public pages with 10 000 final reports, each time against the same page with a few."""

import statistics
import time
from datetime import timedelta

from sqlalchemy import insert, select

from api.app import create_app
from services.operations import demonstration
from services.tables import Comparison, IssuedDraft, KeyComparison, Standing, new_id
from testbed.deployment import Deployment
from testbed.servers import Postgres

COUNT = 10_000


def multiply(backend):
    """Copies of the demonstration's final reports, but for the link."""
    with backend.database.write() as session:

        def rows(table, *where):
            return [
                dict(row)
                for row in session.execute(select(table.__table__).where(*where)).mappings()
            ]

        finals = rows(
            KeyComparison,
            KeyComparison.phase == "final",
            KeyComparison.cipm_evaluation_id.is_(None),
        )
        for final in finals:
            ids = [new_id() for _ in range(COUNT // len(finals))]
            (own,) = rows(Comparison, Comparison.id == final["id"])
            session.execute(insert(Comparison), [own | {"id": each} for each in ids])
            earlier = [final["published_at"] - timedelta(hours=n + 1) for n in range(len(ids))]
            copies = [
                final | {"id": each, "published_at": at}
                for each, at in zip(ids, earlier, strict=True)
            ]
            session.execute(insert(KeyComparison), copies)
            for table in (Standing, IssuedDraft):
                parts = rows(table, table.comparison_id == final["id"])
                session.execute(
                    insert(table), [p | {"comparison_id": n} for n in ids for p in parts]
                )


def milliseconds(client, path):
    times = []
    for _ in range(21):
        start = time.perf_counter()
        assert client.get(path).status_code == 200, path
        times.append(1000 * (time.perf_counter() - start))
    return statistics.median(times), max(times[1:])


def measure(server):
    with Deployment(server, own_redis=True) as deployment:
        demonstration.fill(deployment.backend)
        client = create_app(deployment.backend).test_client()
        (volume,) = client.get("/api/v1/registry?q=CCM.FF-K4").json["items"]
        paths = ["/", "/registry", "/registry?q=volume", "/registry?area=M&kind=K&institute=L1"]
        paths += ["/registry/institutes", "/registry/institutes/NPL", f"/registry/{volume['id']}"]
        paths += [
            f"/api/v1/registry/{volume['id']}/{each}" for each in ("tables.csv", "equivalence.svg")
        ]
        few = [milliseconds(client, path)[0] for path in paths]
        multiply(deployment.backend)
        for path, before in zip(paths, few, strict=True):
            median, most = milliseconds(client, path)
            name = path.replace(volume["id"], "ID")
            ratio = median / before
            print(f"{name}: {median:.0f} ms, at most {most:.0f}; {ratio:.1f} x that with a few")


if __name__ == "__main__":
    print("SQLite")
    measure(None)
    with Postgres() as postgres:
        print("PostgreSQL")
        measure(postgres)
