"""Rankings that skip a rank, in every reader, under both settings of `gaps`."""

import json
import random
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import csr_array

import thiele
from thiele.cli.main import main
from thiele.formats.tables.apply import ballots as table_ballots

STV_GAP = Path(__file__).parents[1] / "faults" / "stv_gap.csv"
NAMES = ["Ann", "Bob", "Cy", "Di", "Eve"]
PLACES = range(1, 8)


def orders(reading):
    """Each ballot's Borda points by name, which shows the order without the reader's own ids."""
    election = reading.election
    names, ballots = [each.name for each in election.candidates], election.ballots
    return [
        {names[ballots.entries[at]]: int(ballots.utilities()[at]) for at in range(first, end)}
        for first, end in zip(ballots.starts, ballots.starts[1:])
    ]


def gap_warnings(reading):
    return [each for each in reading.election.warnings if " a rank. The choices" in each]


def points(ballot, stops, standing=NAMES):
    """By the definition: a number is skipped if nobody has it and no tie above has used it up."""
    ranks = list(ballot.values())
    used = {rank + step for rank in ranks for step in range(ranks.count(rank))}
    end = min(set(range(1, 99)) - used) if stops else 99
    kept = {name: rank for name, rank in ballot.items() if rank < end and name in standing}
    above = {name: sum(other <= rank for other in kept.values()) for name, rank in kept.items()}
    return {name: len(standing) - n for name, n in above.items() if n < len(standing)}


def random_ballots(seed, ties):
    rng, ballots = random.Random(seed), [dict(zip(NAMES, PLACES))] * 2
    while len(ballots) < 25:
        ballot, rank, waiting = {}, rng.choice([1, 1, 1, 2]), rng.sample(NAMES, rng.randint(1, 5))
        while waiting and rank in PLACES:
            tied = rng.choice([1, 1, 2]) if ties else 1
            ballot |= dict.fromkeys(waiting[:tied], rank)
            # After a tie, this numbering is that of a competition.
            rank, waiting = rank + tied + rng.choice([0, 0, 0, 1]), waiting[tied:]
        ballots.append(ballot)
    return ballots


def tiers(ballot):
    return [[name for name in ballot if ballot[name] == rank] for rank in PLACES]


def numbers(tier):
    return [str(NAMES.index(name) + 1) for name in tier]


def lines(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows).encode()


def grid(ballots):
    rows = [[f"v{at}", *(each.get(name, "") for name in NAMES)] for at, each in enumerate(ballots)]
    return lines([["voter", *NAMES], *rows]), {}


def transposed(ballots):
    rows = [[name, *(each.get(name, "") for each in ballots)] for name in NAMES]
    header = ["candidate", *(f"v{at}" for at in range(len(ballots)))]
    return lines([header, *rows]), {"transpose": True}


def long(ballots):
    rows = [[f"v{at}", *pair] for at, each in enumerate(ballots) for pair in each.items()]
    return lines([["voter", "candidate", "rank"], *rows]), {}


def choices(ballots):
    rows = [
        [f"v{at}", *("".join(tier) or ["", "skipped"][at % 2] for tier in tiers(each))]
        for at, each in enumerate(ballots)
    ]
    return lines([["voter", *(f"Choice {rank}" for rank in PLACES)], *rows]), {}


def one_cell(ballots):
    rows = [[" > ".join("".join(tier) or "skipped" for tier in tiers(each))] for each in ballots]
    return lines([["Your ranking?"], *rows]), {}


def dominion(ballots):
    pairs = [(name, rank) for rank in PLACES for name in NAMES]
    head = [
        ["Election", *[""] * len(pairs)],
        ["", *["Mayor (Number of positions=1; Number of ranks=7)"] * len(pairs)],
        ["", *(f"{name}({rank})" for name, rank in pairs)],
        ["CvrNumber", *[""] * len(pairs)],
    ]
    rows = [
        [at, *(int(each.get(name) == rank) for name, rank in pairs)]
        for at, each in enumerate(ballots, 1)
    ]
    return lines(head + rows), {}


def blt(ballots, withdrawn=()):
    rows = [[1, *("=".join(numbers(tier)) or "-" for tier in tiers(each)), 0] for each in ballots]
    names = [[f'"{name}"'] for name in (*NAMES, "Board")]
    return lines([[5, 1], *withdrawn, *rows, [0], *names], " "), {}


def blt_as_csv(ballots):
    rows = [[1, *("=".join(numbers(tier)) for tier in tiers(each))] for each in ballots]
    names = [[f"Candidate {at}", name] for at, name in enumerate(NAMES, 1)]
    return lines([[5, 1], *rows, *names, ["Board"]]), {}


def preflib(ballots):
    head = ["# DATA TYPE: toi", "# NUMBER ALTERNATIVES: 5"]
    head += [f"# ALTERNATIVE NAME {at}: {name}" for at, name in enumerate(NAMES, 1)]
    rows = [",".join("{" + ",".join(numbers(t)) + "}" for t in tiers(each)) for each in ballots]
    return "\n".join(head + [f"1: {row}" for row in rows]).encode(), {}


def pabulib(ballots):
    head = ["META", "vote_type;ordinal", "PROJECTS", "project_id", *NAMES, "VOTES", "voter_id;vote"]
    rows = [f"{at};{','.join(map(''.join, tiers(each)))}" for at, each in enumerate(ballots)]
    return "\n".join(head + rows).encode(), {}


def dictionary(ballots):
    return {"candidates": NAMES, "ballots": [{"ranking": tiers(each)} for each in ballots]}, {}


def json_file(ballots):
    return json.dumps(dictionary(ballots)[0]).encode(), {}


def lists(ballots):
    return list(map(tiers, ballots)), {"candidates": NAMES}


def array(ballots):
    rows = [[each.get(name, np.nan) for name in NAMES] for each in ballots]
    return np.array(rows), {"candidates": NAMES, "shape": "grid"}


def sparse(ballots):
    return csr_array(np.nan_to_num(array(ballots)[0])), {"candidates": NAMES}


def frame(ballots):
    return pytest.importorskip("pandas").DataFrame(array(ballots)[0], columns=NAMES), {}


WITH_TIES = [grid, transposed, long, blt, blt_as_csv, preflib, dictionary, json_file, lists]
WITH_TIES += [array, sparse, frame]
WITHOUT_TIES = [choices, one_cell, dominion, pabulib]


@pytest.mark.parametrize("gaps", [None, "close", "stop"])
@pytest.mark.parametrize("write", WITH_TIES + WITHOUT_TIES)
def test_every_reader_settles_gaps_by_the_definition(write, gaps, monkeypatch):
    monkeypatch.setattr(table_ballots, "_CELLS_AT_ONCE", 50)
    for seed in range(6):
        ballots = random_ballots(seed, ties=write in WITH_TIES)
        source, options = write(ballots)
        reading = thiele.read(source, kind="ranking", gaps=gaps, **options)
        assert orders(reading) == [points(each, gaps == "stop") for each in ballots]
        changed = sum(points(each, True) != points(each, False) for each in ballots)
        (warning,) = gap_warnings(reading)
        assert warning.startswith(f"{changed} ballots skip a rank")
        assert ("moved up" in warning) == (gaps != "stop")
        assert warning in [each.text for each in reading.election.public_notices]


@pytest.mark.parametrize("write", [grid, long, choices, one_cell, dominion])
def test_the_rank_of_a_candidate_who_is_left_out_is_no_gap(write):
    standing = ["Ann", "Cy", "Di", "Eve"]
    for seed in range(6):
        ballots = random_ballots(seed, ties=write in WITH_TIES)
        source, _ = write(ballots)
        reading = thiele.read(source, kind="ranking", gaps="stop", candidates=standing)
        assert orders(reading) == [points(each, True, standing) for each in ballots]
        assert orders(thiele.read(source, layout=reading.layout)) == orders(reading)


def test_the_rank_of_a_withdrawn_candidate_is_no_gap():
    ballots = random_ballots(0, ties=True)
    reading = thiele.read(blt(ballots, withdrawn=[[-2]])[0], gaps="stop")
    assert orders(reading) == [points(each, True, ["Ann", "Cy", "Di", "Eve"]) for each in ballots]


def test_a_fact_about_the_voter_fills_no_gap():
    file = b"voter,Ann,Bob,Cy,ward\na,1,3,,2\nb,1,2,,2\nc,2,1,3,1\n"
    reading = thiele.read(file, kind="ranking", gaps="stop", ignore_columns="ward")
    assert orders(reading)[0] == {"Ann": 2}
    numbered = thiele.read(STV_GAP, kind="ranking", gaps="stop", ignore_columns="voter")
    assert not any("hold ranks" in each for each in numbered.election.warnings)


@pytest.mark.parametrize("write", [grid, long, array])
@pytest.mark.parametrize(
    ("ranks", "counted"),
    [
        ((1, 1, 2), 3),
        ((1, 1, 3), 3),
        ((1, 1, 4), 2),
        ((1, 1, 2, 4), 3),
        ((1.5, 1.5, 3), 3),
        ((1, 2.5, 2.5, 4), 4),
        ((2, 3), 0),
        ((1, 10**30), 1),
    ],
)
def test_ties_may_be_numbered_in_any_usual_way(write, ranks, counted):
    source, options = write([dict(zip(NAMES, ranks)), *[dict(zip(NAMES, PLACES))] * 4])
    reading = thiele.read(source, kind="ranking", gaps="stop", **options)
    assert list(orders(reading)[0]) == NAMES[:counted]
    assert len(gap_warnings(reading)) == (counted < len(ranks))


def test_a_candidate_who_is_ranked_again_fills_a_rank_but_a_repeated_row_does_not():
    rows = [["a", "Ann", 1], ["a", "Ann", 2], ["a", "Bob", 3]]
    rows += [["b", "Ann", 1], ["b", "Ann", 1], ["b", "Bob", 3], ["c", "Cy", 1]]
    reading = thiele.read(lines([["voter", "candidate", "rank"], *rows]), gaps="stop")
    assert orders(reading)[:2] == [{"Ann": 2, "Bob": 1}, {"Ann": 2}]


def test_a_column_of_choices_that_is_empty_throughout_is_a_gap():
    file = b"1st choice,2nd choice,3rd choice\nAnn,,Bob\nBob,,Cy\nCy,,Ann\n"
    reading = thiele.read(file, kind="ranking", gaps="stop")
    assert orders(reading) == [{"Ann": 2}, {"Bob": 2}, {"Cy": 2}]


def test_the_warning_counts_voters_and_not_lines():
    file = b'3 1\n7 1 - 2 0\n2 1 2 - 3 0\n0\n"a" "b" "c" "Board"\n'
    assert gap_warnings(thiele.read(file))[0].startswith("7 ballots skip")
    file = b"count,Ann,Bob,Cy\n7,1,3,\n2,1,2,4\n"
    assert gap_warnings(thiele.read(file, kind="ranking"))[0].startswith("7 ballots skip")


def test_an_empty_category_is_no_gap():
    file = b"# DATA TYPE: cat\n# NUMBER ALTERNATIVES: 3\n1: 1,{},2\n"
    assert thiele.read(file, kind="ranking", gaps="stop").totals == {"1": 2, "2": 1, "3": 0}


@pytest.mark.parametrize("format", ["csv", "json", "preflib"])
def test_an_export_has_no_gaps(format):
    election = thiele.read(grid(random_ballots(1, ties=True))[0], kind="ranking").election
    again = thiele.read(thiele.export(election, format), gaps="stop")
    assert (again.election.sha256, gap_warnings(again)) == (election.sha256, [])


@pytest.mark.parametrize("source", [b"Ann,Bob\nx,\n,x\n", [{"Ann"}], b'{"costs": [[1]]}'])
def test_only_rankings_take_the_option(source):
    with pytest.raises(thiele.InvalidInput, match="gaps does not apply to the kind"):
        thiele.read(source, gaps="stop")


def test_the_scottish_count_stops_at_a_gap(capsys):
    closed = thiele.elect(STV_GAP, 1, rule="stv", kind="ranking")
    assert closed.members == ("Di",)
    assert any("2 ballots skip a rank" in each for each in closed.warnings)
    assert thiele.elect(STV_GAP, 1, rule="stv", kind="ranking", gaps="stop").members == ("Bob",)
    flags = ["-k", "1", "--rule", "stv", "--kind", "ranking", "--gaps", "stop", "--json"]
    assert main(["elect", str(STV_GAP), *flags]) == 0
    assert json.loads(capsys.readouterr().out)["members"] == ["Bob"]
