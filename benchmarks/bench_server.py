"""`qxl serve`: a cached call, and eight clients at once."""

import statistics
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import qxl
from benchmarks.measuring import Figure
from tests.serving import Client, serving

CLIENTS, CALLS = 8, 10_000
AGES = range(20, 100)


def megabytes(process: int) -> float:
    lines = Path(f"/proc/{process}/status").read_text().splitlines()
    return int(next(line for line in lines if line.startswith("VmRSS")).split()[1]) / 1024


def wrong_answers(client: Client, calls: int) -> int:
    """Each client asks in an order of its own, so that an answer sent to another would show."""
    truth = {age: qxl.reserve("TH00-02", age, 0.015) for age in AGES}

    def work(number: int) -> int:
        own = Client(client.port, client.token)
        ages = (AGES[(7 * call + 11 * number) % len(AGES)] for call in range(calls // CLIENTS))
        return sum(own.call("RESERVE", "TH00-02", age, 0.015)[1]["cells"] != [[truth[age]]] for age in ages)

    with ThreadPoolExecutor(CLIENTS) as pool:
        return sum(pool.map(work, range(CLIENTS)))


def milliseconds(client: Client, route: str, content: object = None) -> float:
    times = []
    for _ in range(1000):
        start = time.perf_counter()
        status, _ = client.ask(route, content)
        times.append(time.perf_counter() - start)
        assert status == 200
    return 1000 * statistics.median(times)


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder, serving(Path(folder, "token")) as (process, client):
        call = milliseconds(client, "/formulas/RESERVE", {"arguments": ["TH00-02", 65, 0.015]})
        detail = f"median of 1,000; /health takes {milliseconds(client, '/health'):.2f} ms"
        yield Figure("A cached `RESERVE` over HTTP", call, "ms", at_most=5, detail=detail)
        wrong = wrong_answers(client, 1000)
        before, start = megabytes(process.pid), time.perf_counter()
        wrong += wrong_answers(client, CALLS)
        seconds, after = time.perf_counter() - start, megabytes(process.pid)
        job = f"{CLIENTS} clients, {CALLS:,} calls: wrong answers"
        yield Figure(job, wrong, "", at_most=0, detail=f"{CALLS / seconds:,.0f} calls a second")
        yield Figure(
            "The same: growth of the server's memory",
            after - before,
            "MB",
            at_most=5,
            detail=f"from {before:.0f} MB",
        )
