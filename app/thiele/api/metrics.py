"""Prometheus metrics. Requests are counted for this process, and runs and workers for the whole database."""

from collections.abc import Iterator
from contextlib import suppress
from typing import get_args

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from thiele.store import committees, workers
from thiele.store.database import UNAVAILABLE, Database
from thiele.store.tables import Status


class Metrics(Collector):
    def __init__(self, database: Database) -> None:
        self._database, self._registry = database, CollectorRegistry()
        self._requests = Counter(
            "thiele_http_requests",
            "Requests answered.",
            ["method", "route", "status"],
            registry=self._registry,
        )
        self._seconds = Histogram(
            "thiele_http_request_seconds",
            "Time to answer, any wait included.",
            ["method", "route"],
            registry=self._registry,
        )
        ProcessCollector(registry=self._registry)
        self._registry.register(self)

    def observe(self, method: str, route: str, status: int, seconds: float) -> None:
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(method, route).observe(seconds)

    def collect(self) -> Iterator[GaugeMetricFamily]:
        is_up = False
        with suppress(*UNAVAILABLE):
            yield from self._stored()
            self._database.check_writable()
            is_up = True
        yield GaugeMetricFamily(
            "thiele_database_up", "Whether the database answers and takes writes.", int(is_up)
        )

    def _stored(self) -> Iterator[GaugeMetricFamily]:
        with self._database.reading() as session:
            counts = committees.counts(session)
            waited = committees.longest_wait(session)
            live = workers.live(session)
        runs = GaugeMetricFamily("thiele_runs", "Stored runs.", labels=["status"])
        for status in get_args(Status):
            runs.add_metric([status], counts.get(status, 0))
        yield runs
        yield GaugeMetricFamily(
            "thiele_queue_wait_seconds", "The age of the oldest queued run.", waited
        )
        yield GaugeMetricFamily("thiele_workers", "Live workers.", len(live))
        yield GaugeMetricFamily(
            "thiele_solver_slots", "The live workers' slots.", sum(live.values())
        )

    def text(self) -> bytes:
        return generate_latest(self._registry)
