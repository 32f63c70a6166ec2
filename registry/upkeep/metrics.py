"""Figures for Prometheus: this process's traffic, and the state of the whole registry."""

import os
import socket
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate

from django.db.models import Count, Min, Sum
from django.utils import timezone
from prometheus_client import CollectorRegistry, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector

from registry.models import Artifact, Blob, Mirror, Report, Submission
from registry.models.heartbeat import seconds_since_heartbeat
from registry.models.submission import UNFINISHED
from registry.publishing.retrying import HAS_FAILED

BUCKETS = (0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10)


class Traffic:
    """Plain numbers, kept by the event loop alone: the library's locks would slow cached reads."""

    def __init__(self) -> None:
        self.by_status: Counter[int] = Counter()
        self.by_bucket = [0] * (len(BUCKETS) + 1)
        self.seconds = 0.0
        self.cache_hits = self.cache_bytes = 0

    def add(self, status: int, seconds: float) -> None:
        self.by_status[status] += 1
        self.by_bucket[bisect_left(BUCKETS, seconds)] += 1
        self.seconds += seconds


traffic = Traffic()


class _Figures(Collector):
    def collect(self) -> Iterator[Metric]:
        yield from _of_this_process()
        yield from _of_the_registry()


def exposition() -> bytes:
    figures = CollectorRegistry()
    figures.register(_Figures())
    return generate_latest(figures)


def _of_this_process() -> Iterator[Metric]:
    process = f"{socket.gethostname()}:{os.getpid()}"
    labels = ["process"]
    requests = CounterMetricFamily("ggui_requests", "Answers sent.", labels=[*labels, "status"])
    for status, number in sorted(traffic.by_status.copy().items()):
        requests.add_metric([process, str(status)], number)
    times = HistogramMetricFamily("ggui_request_seconds", "Time to an answer.", labels=labels)
    bounds = [*map(str, BUCKETS), "+Inf"]
    buckets = list(zip(bounds, accumulate(traffic.by_bucket), strict=True))
    times.add_metric([process], buckets, traffic.seconds)
    hits = CounterMetricFamily("ggui_read_cache_hits", "Answers from the cache.", labels=labels)
    hits.add_metric([process], traffic.cache_hits)
    size = GaugeMetricFamily("ggui_read_cache_bytes", "Size of the cache.", labels=labels)
    size.add_metric([process], traffic.cache_bytes)
    yield from (requests, times, hits, size)


def _of_the_registry() -> Iterator[Metric]:
    artifacts = GaugeMetricFamily("ggui_artifacts", "Artifacts.", labels=["kind"])
    for kind, number in Artifact.objects.values_list("kind").annotate(Count("pk")):
        artifacts.add_metric([kind], number)
    yield artifacts
    now = timezone.now()
    unfinished = Submission.objects.filter(status__in=UNFINISHED)
    queue = unfinished.aggregate(depth=Count("pk"), since=Min("created_at", default=now))
    gauges = {
        "queue_depth": ("Submissions with no verdict.", queue["depth"]),
        "queue_oldest_seconds": ("The longest wait.", (now - queue["since"]).total_seconds()),
        "submissions_failed": (
            "By a fault of ours.",
            Submission.objects.filter(HAS_FAILED).count(),
        ),
        "worker_silence_seconds": ("Since a worker last ran a task.", seconds_since_heartbeat()),
        "blob_bytes": ("Stored.", Blob.objects.aggregate(all=Sum("size", default=0))["all"]),
        "reports_open": ("To moderate.", Report.objects.filter(state=Report.State.OPEN).count()),
        "mirrors_troubled": (
            "With an error, or a version left out.",
            Mirror.objects.exclude(last_error="", problems=None).count(),
        ),
    }
    for name, (meaning, value) in gauges.items():
        yield GaugeMetricFamily(f"ggui_{name}", meaning, value)
