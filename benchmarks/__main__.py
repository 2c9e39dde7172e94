"""Runs the suites, one contender at a time, and prints Markdown tables."""

import argparse
import statistics
from collections.abc import Callable
from dataclasses import replace

from benchmarks import (
    audits,
    comparisons,
    first_answer,
    large_elections,
    large_requests,
    load,
    stalled_connections,
    tables,
    verifiers,
    voting,
)
from benchmarks.cases import SUITES, Suite
from benchmarks.measure import LAST_RELEASE, Measurement, measure

_OUR_CAP = 600
_TABLES: dict[str, tuple[str, Callable[[float], list[list[str]]]]] = {
    "tables": (f"Reading a table of {tables.BALLOTS:,} ballots", lambda cap: tables.rows()),
    "load": (
        f"Small runs on {load.SLOTS} slots, beside the latest release",
        lambda cap: load.rows(),
    ),
    "voting": ("Ballots through links, and stalls amid a vote", lambda cap: voting.rows()),
    "connections": ("Stalled connections", lambda cap: stalled_connections.rows()),
    "requests": ("Large requests, on SQLite / PostgreSQL", lambda cap: large_requests.rows()),
    "upload": (
        f"{large_elections.BALLOTS:,} ballots, from the upload to the stored proof",
        lambda cap: large_elections.rows(),
    ),
    "javascript": ("The JavaScript verifier, beside the Python one", lambda cap: verifiers.rows()),
    "comparisons": ("The comparison rules on Amsterdam 285, k = 20", comparisons.rows),
    "audits": ("The audits, beside abcvoting's", audits.rows),
    "first-answer": ("The first answer", first_answer.rows),
}
"""The tables that have a shape of their own: each one's title, and its rows under a cap on peers."""
_NAMES = (*SUITES, *_TABLES)


def _row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def _times(ratio: float) -> str:
    return f"{ratio:,.0f}×" if ratio >= 10 else f"{ratio:.1f}×"


def _cell(measured: Measurement, ours: Measurement, cap: float) -> str:
    if not measured.runs:
        return measured.note or f"over the cap, > {_times(cap / ours.median)}"
    parts = [f"{measured.median:.3g} s", f"{measured.peak_mb:,} MB"]
    if measured is not ours:
        parts.append(_times(measured.median / ours.median))
    if measured.cost is not None and ours.cost is not None and measured.cost != ours.cost:
        parts.append("a worse committee" if measured.cost > ours.cost else "A BETTER COMMITTEE")
    if ours.cost is None and measured.members and measured.members != ours.members:
        parts.append("another outcome")
    return ", ".join(filter(None, [*parts, measured.note]))


def _run(suite: Suite, cap: float) -> None:
    print(f"\n### {suite.title}\n")
    is_published = any(case.published for case in suite.cases)
    titles = ["input", *suite.contenders]
    if is_published:
        titles.append("published, on another machine")
    _row(*titles)
    _row(*["---"] * len(titles))
    table, leads = [], []
    for case in suite.cases:
        ours = measure(suite.contenders[0], case, _OUR_CAP)
        if not ours.runs:
            raise SystemExit(f"{suite.contenders[0]} failed on {case.label}")
        table.append([ours, *(measure(peer, case, cap) for peer in suite.contenders[1:])])
        cells = [_cell(measured, ours, cap) for measured in table[-1]]
        if case.best_known and ours.cost is not None:
            cells[0] += f", {ours.cost / case.best_known - 1:.2%} above the best known"
        if case.published:
            leads.append(case.published / ours.median)
            cells.append(f"{case.published:g} s, {leads[-1]:.1f}×")
        _row(case.label, *cells)
    if len(suite.contenders) > 1 and len(table) > 1:
        columns = list(zip(*table, strict=True))
        means = [_mean(column, columns[0], cap) for column in columns[1:]]
        if is_published:
            means.append(f"{statistics.geometric_mean(leads):.1f}×")
        _row("geometric mean", "", *means)


def _mean(theirs: tuple[Measurement, ...], ours: tuple[Measurement, ...], cap: float) -> str:
    if any(measured.note == "failed" for measured in theirs):
        return ""
    ratios = [(t.median if t.runs else cap) / o.median for t, o in zip(theirs, ours, strict=True)]
    return (
        f"{'' if all(t.runs for t in theirs) else '> '}{_times(statistics.geometric_mean(ratios))}"
    )


def _table(title: str, rows: list[list[str]]) -> None:
    print(f"\n### {title}\n")
    header, *body = rows
    for cells in (header, ["---"] * len(header), *body):
        _row(*cells)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument(
        "suites", nargs="*", metavar="SUITE", help=f"of {', '.join(_NAMES)} (default: all)"
    )
    parser.add_argument("--cap", type=float, default=60, help="seconds for one run of a peer")
    parser.add_argument(
        "--release", action="store_true", help="compare with the last release in place of the peers"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(_NAMES):
        parser.error(f"unknown suite {min(unknown)}")
    for name in arguments.suites or _NAMES:
        if name in _TABLES:
            title, rows = _TABLES[name]
            _table(title, rows(arguments.cap))
        elif arguments.release:
            ours = SUITES[name].contenders[0]
            if ours != "thiele_exact":
                parser.error(f"the suite {name} cannot be run on the last release")
            _run(replace(SUITES[name], contenders=(ours, LAST_RELEASE)), arguments.cap)
        else:
            _run(SUITES[name], arguments.cap)


if __name__ == "__main__":
    main()
