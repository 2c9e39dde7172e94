"""Random planners' tables and second files, among random clutter, are never silently misread.

Each gets the same election, or a question that some answer settles, or a caution that names the column.
Run more seeds with `python -m tests.formats.test_cluttered_planners FIRST LAST`.
"""

import csv
import io
import random
import sys
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import pytest

import thiele

TITLES = {
    "demand": [
        "demand",
        "Population",
        "Einwohner",
        "n_patients",
        "Demand (t)",
        "Väkiluku",
        "POP2020",
    ],
    "cost": [
        "cost",
        "Fixed cost",
        "Kosten",
        "Construction_Cost",
        "Cost (EUR)",
        "Hinta",
        "Estimate",
    ],
    "capacity": ["capacity", "Supply", "Daily_Capacity", "Beds", "Capacity (pallets)", "Kapasite"],
    "client": ["zone", "name", "id", "Postcode", "Alue", ""],
    "site": ["site", "name", "Depot", "Toimipiste", "facility_id"],
    "project": ["project", "Title", "Hanke", "proposal_id"],
    "pair": ["minutes", "distance", "Total_TravelTime", "dij", "Matka"],
}
LOOK_ALIKES = [
    "Cost code",
    "Rank",
    "Year built",
    "Phone",
    "Floor",
    "Ward no",
    "Total votes",
    "Price band",
]
AXES = [("lat", "lon"), ("Latitude", "Longitude"), ("Latitud", "Longitud"), ("y", "x")]
WORDS = ["North", "Harbour", "Mill Lane", "Żoliborz", "St. Mary's", "Hill", "Moor", "Dock 4", "Fen"]


class Style(NamedTuple):
    """How one file writes its numbers."""

    delimiter: str
    mark: str
    grouping: str

    def written(self, number, before="", after=""):
        whole, tenths = divmod(int(number * 10), 10)
        digits = f"{whole:,}".replace(",", self.grouping) + (
            f"{self.mark}{tenths}" if tenths else ""
        )
        return f"{before}{digits}{after}"


class Case(NamedTuple):
    file: bytes
    options: dict
    right: dict
    """The election as JSON."""
    titles: dict
    """The title of the column that gives each fact."""


def style_of(rng):
    mark = rng.choice(".,")
    groupings = ["", "", " ", ".,".replace(mark, "")]
    return Style(rng.choice(";\t" if mark == "," else ",;\t"), mark, rng.choice(groupings))


def as_file(rng, style, columns, *, keeps_order=False):
    """`columns` are pairs of a title and its cells. The first stays in front."""
    columns, count = list(columns), len(columns[0][1])
    if not keeps_order:
        for title in rng.sample(LOOK_ALIKES, rng.choice([0, 0, 1, 2])):
            columns.append((title, [rng.randint(2, 4000) for _ in range(count)]))
        if rng.random() < 0.3:
            columns.append(
                ("Remarks", [rng.choice(["", "ask first", "new"]) for _ in range(count)])
            )
        columns[1:] = rng.sample(columns[1:], len(columns) - 1)
    rows = list(zip(*([title, *cells] for title, cells in columns)))
    if rng.random() < 0.15:
        rows[:0] = [["Plan of 2026", *[""] * (len(columns) - 1)]]
    file = io.StringIO()
    csv.writer(
        file, delimiter=style.delimiter, lineterminator=rng.choice(["\n", "\r\n"])
    ).writerows(rows)
    return file.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def amounts(rng, count):
    step, most = rng.choice([(1, 900), (1, 90_000), (500, 400), (Fraction(1, 10), 20_000)])
    return [step * rng.randint(2, most) for _ in range(count)]


def labels_of(rng, count, *, may_be_numbers):
    if may_be_numbers and rng.random() < 0.4:
        return [f"{each:05}" for each in rng.sample(range(1000, 60_000), count)]
    return rng.sample(WORDS, count)


def second_file(rng, titles, key, labels, facts, places=()):
    """The rows are shuffled, and a label that is a number may have lost its leading zero."""
    style, order = style_of(rng), rng.sample(range(len(labels)), len(labels))
    order = sorted(order) if places else order
    columns = [(rng.choice(TITLES[key][:5]) or "id", [labels[at].lstrip("0") for at in order])]
    for fact, values in facts.items():
        titles[fact] = rng.choice(TITLES[fact])
        signs = rng.choice([(), (), ("$",), ("", " €")]) if fact == "cost" else ()
        columns.append((titles[fact], [style.written(values[at], *signs) for at in order]))
    columns += [
        (title, [cell.replace(".", style.mark) for cell in cells]) for title, cells in places
    ]
    return as_file(rng, style, columns)


def with_facts(ids, facts):
    names = [each for each in facts if each != "demand"]
    return [
        {"id": id_} | {name: str(facts[name][at]) for name in names} for at, id_ in enumerate(ids)
    ]


def site_facts(rng, count):
    return {
        fact: amounts(rng, count) for fact in rng.sample(["cost", "capacity"], rng.randint(1, 2))
    }


def projects(rng):
    ids, titles = rng.sample(WORDS, 4), {}
    marks = [[rng.choice(["x", ""]) for _ in range(5)] + ["x"] for _ in ids]
    voters = [f"v{at}" for at in range(6)]
    file = as_file(rng, style_of(rng), [("voter", voters), *zip(ids, marks)], keeps_order=True)
    facts = {"cost": amounts(rng, 4)}
    ballots = [[id_ for id_, own in zip(ids, marks) if own[row]] for row in range(6)]
    right = {"candidates": with_facts(ids, facts), "ballots": ballots}
    return Case(file, {"projects": second_file(rng, titles, "project", ids, facts)}, right, titles)


def table_of_costs(rng):
    clients = labels_of(rng, rng.randint(4, 7), may_be_numbers=True)
    sites, style, titles = [f"Site {each}" for each in "ABC"], style_of(rng), {}
    costs = [[Fraction(rng.randint(11, 990), 10) for _ in sites] for _ in clients]
    unit = rng.choice(["", "", " min", " km"])
    cells = [[style.written(each, after=unit) for each in row] for row in costs]
    if rng.random() < 0.5:
        columns = [(rng.choice(TITLES["client"]), clients), *zip(sites, zip(*cells))]
    else:
        titles["pair"] = rng.choice(TITLES["pair"])
        columns = [
            ("origin", [each for each in clients for _ in sites]),
            ("destination", sites * len(clients)),
            (titles["pair"], [cell for row in cells for cell in row]),
        ]
    demand, facts = amounts(rng, len(clients)), site_facts(rng, 3)
    options = {
        "kind": "cost",
        "clients": second_file(rng, titles, "client", clients, {"demand": demand}),
        "sites": second_file(rng, titles, "site", sites, facts),
    }
    right = {
        "candidates": with_facts(sites, facts),
        "costs": [list(map(str, row)) for row in costs],
        "voter_weights": list(map(str, demand)),
    }
    return Case(as_file(rng, style, columns, keeps_order=True), options, right, titles)


def two_sets_of_points(rng):
    axes, titles = rng.choice(AXES), {}
    clients, sites = labels_of(rng, 6, may_be_numbers=True), [f"Site {each}" for each in "ABC"]

    def places(count):
        if axes[0] == "y":
            return [[f"{rng.uniform(1000, 9000):.1f}" for _ in range(count)] for _ in axes]
        return [[f"{rng.uniform(low, low + 1):.4f}" for _ in range(count)] for low in (52, 13)]

    of_clients, of_sites = places(6), places(3)
    demand, facts = amounts(rng, 6), site_facts(rng, 3)
    file = second_file(
        rng, titles, "client", clients, {"demand": demand}, list(zip(axes, of_clients))
    )
    options = {"sites": second_file(rng, titles, "site", sites, facts, list(zip(axes, of_sites)))}
    points = {"voters": list(zip(*of_clients)), "candidates": list(zip(*of_sites))}
    right = {
        "candidates": with_facts(sites, facts),
        "points": points | {"metric": "euclidean" if axes[0] == "y" else "haversine"},
        "voter_weights": list(map(str, demand)),
    }
    return Case(file, options, right, titles)


def wrong_facts(election, right):
    """Which facts differ. "pair" stands for the ballots or the costs."""
    found = {
        fact: [getattr(each, fact) for each in election.candidates]
        == [getattr(each, fact) for each in right.candidates]
        for fact in ("cost", "capacity")
    }
    found["demand"] = election.weights.to_json() == right.weights.to_json()
    unweighted = (thiele.export(each, "csv") for each in (election, right))
    found["pair"] = election.sha256 == right.sha256 or (
        not found["demand"]
        and election.ids == right.ids
        and len({*map(_costs_in, unweighted)}) == 1
    )
    return [fact for fact, is_same in found.items() if not is_same]


def _costs_in(export):
    """The last three cells of an export's last rows, which are the costs of the three sites."""
    return tuple(tuple(row[-3:]) for row in list(csv.reader(io.StringIO(export.decode())))[-4:])


def outcome(case, options, questions_left=5):
    """ "same", "asked" or "warned"; or else what went wrong, which starts with "wrong"."""
    try:
        election = thiele.read(case.file, **options).election
    except thiele.Ambiguous as question:
        for choice in question.choices if questions_left else ():
            answered = outcome(case, options | {question.option: choice}, questions_left - 1)
            if not answered.startswith("wrong"):
                return "asked"
        return f"wrong: no answer settles {question}"
    except thiele.InvalidInput as error:
        return f"wrong: refused with {error}"
    wrong = wrong_facts(election, thiele.parse_election(case.right))
    cautions = " ".join(each.text for each in election.notices if each.level == "caution")
    if silent := [fact for fact in wrong if repr(case.titles.get(fact)) not in cautions]:
        return f"wrong: {silent} of {case.titles}, with the cautions {cautions!r}"
    return "warned" if wrong else "same"


def drawn(seed):
    rng = random.Random(seed)
    return rng.choice([projects, table_of_costs, two_sets_of_points])(rng)


@pytest.mark.parametrize("first", range(0, 300, 100))
def test_planners_files_are_never_silently_misread(first):
    cases = {seed: drawn(seed) for seed in range(first, first + 100)}
    outcomes = {seed: outcome(case, case.options) for seed, case in cases.items()}
    assert {seed: each for seed, each in outcomes.items() if each.startswith("wrong")} == {}
    assert Counter(outcomes.values())["same"] >= 15


if __name__ == "__main__":
    counts = Counter()
    for seed in range(*map(int, sys.argv[1:])):
        found = outcome(case := drawn(seed), case.options)
        counts[found.partition(":")[0]] += 1
        if found.startswith("wrong"):
            print(seed, found)
    print(counts)
