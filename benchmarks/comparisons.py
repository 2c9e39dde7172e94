"""Each comparison rule beside abcvoting's, with every algorithm of its that needs no licence."""

import multiprocessing
import os
import signal
import statistics
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import NamedTuple

import numpy as np

import thiele
from benchmarks.cases import Case
from thiele.request.rule_table import FAMILIES, FAMILY_OF
from thiele.request.rules import Rule
from thiele.rules.contest import Contest, Votes
from thiele.rules.run import outcome_of

_CASE = Case("pabulib/Netherlands_Amsterdam_285.pb", 20)
_MOST_RUNS = 7
_ENOUGH_SECONDS = 3
_OURS = "thiele"


class Timing(NamedTuple):
    seconds: float
    algorithm: str
    members: list[int]


def _our_work(election: thiele.Election, rule: str) -> Callable[[], list[int] | None]:
    """Like the peer, it starts from ballots in memory, and ends with the committee."""
    profile = election.profile
    return lambda: outcome_of(Contest.of_seats(Votes(profile), _CASE.seats), Rule(rule)).members


def _peer_work(election: thiele.Election, rule: str, algorithm: str) -> Callable[[], list[int]]:
    """It gets the same merged ballots as we do."""
    from abcvoting import abcrules
    from abcvoting.preferences import Profile, Voter

    votes, profile = Votes(election.profile), Profile(len(election.ids))
    approved = np.split(votes.ballots.entries, votes.ballots.starts[1:-1])
    for ballot, weight in zip(approved, votes.weights.tolist(), strict=True):
        profile.add_voter(Voter(ballot.tolist(), weight))
    options = {"algorithm": algorithm, "resolute": True}
    return lambda: list(abcrules.compute(_peer_id(rule), profile, _CASE.seats, **options)[0])


def _peer_id(rule: str) -> str:
    return next(iter(FAMILY_OF[rule].aliases), rule)


def _free_algorithms(rule: str) -> list[str]:
    from abcvoting import abcrules

    algorithms = abcrules.Rule(_peer_id(rule)).available_algorithms
    return [each for each in algorithms if each not in ("gurobi", "brute-force")]


def _repeat(rule: str, algorithm: str, parent: Connection) -> None:
    # A group of its own, so that a solver program that the peer starts ends with it.
    os.setpgrp()
    election = _CASE.load()
    is_ours = algorithm == _OURS
    work = _our_work(election, rule) if is_ours else _peer_work(election, rule, algorithm)
    parent.send(None)
    while True:
        started = time.perf_counter()
        members = work()
        parent.send(Timing(time.perf_counter() - started, algorithm, sorted(members or ())))


def _measure(rule: str, algorithm: str, cap: float) -> Timing | None:
    """The median of some runs in a process of their own. None if the first went over the cap."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_repeat, args=(rule, algorithm, theirs))
    process.start()
    theirs.close()
    ours.recv()
    runs: list[Timing] = []
    try:
        while not _is_enough(runs) and ours.poll(cap):
            runs.append(ours.recv())
    finally:
        assert process.pid is not None
        os.killpg(process.pid, signal.SIGKILL)
        process.join()
    return statistics.median_low(runs) if runs else None


def _is_enough(runs: list[Timing]) -> bool:
    return len(runs) >= _MOST_RUNS or sum(run.seconds for run in runs) >= _ENOUGH_SECONDS


def _row(rule: str, cap: float) -> list[str]:
    ours = _measure(rule, _OURS, cap)
    peers = [_measure(rule, algorithm, cap) for algorithm in _free_algorithms(rule)]
    peer = min(filter(None, peers), default=None)
    our_time = f"{ours.seconds:.3g} s" if ours else f"over {cap:g} s"
    peer_time = f"{peer.seconds:.3g} s" if peer else f"over {cap:g} s"
    if ours and peer:
        peer_time += f", {peer.seconds / ours.seconds:.1f}×"
    elif ours:
        peer_time += f", over {cap / ours.seconds:.1f}×"
    agrees = ("yes" if ours.members == peer.members else "no") if ours and peer else ""
    return [rule, our_time, peer_time, peer.algorithm if peer else "", agrees]


def rows(cap: float) -> list[list[str]]:
    header = [_CASE.label, "Thiele", "abcvoting", "its fastest algorithm", "same committee"]
    # abcvoting has only its own variant of E Pluribus Hugo, which is `eph` on both sides.
    rules = [each.name for each in FAMILIES if not each.is_certified]
    rules.remove("e-pluribus-hugo")
    return [header, *(_row(rule, cap) for rule in rules)]
