"""Random elections, written in every shape among random clutter, are never silently misread."""

import csv
import io
import random
from collections import Counter
from dataclasses import dataclass, field

import pytest

import thiele

ROUNDS = 150
NAMES = ["Ash", "Elm", "Oak", "Yew", "Zoë", "Van der Berg", "O'Neil", "K/DA", "Plan 9", "R&D"]
AWKWARD = ["Power", "No", "Feedback", "Max", "Ward", "Email", "Notes", "Date", "Index", "Stake"]
TOTALS = ["Total", "Sum", "Yhteensä", "Összesen", "Σ", "Celkem", "Jumlah", "Toplam", ""]
TITLES = ["Annual meeting", "Vote of 1 March 2026", "Exported: today"]
NOTES = ["Counted by the clerk on Monday", "* late ballots were refused", "Comments"]
MARKS = [
    ("x", ""),
    ("1", "0"),
    ("1", ""),
    ("Yes", "No"),
    ("TRUE", "FALSE"),
    ("✔", ""),
    ("ja", "nein"),
]


@dataclass
class Sheet:
    kind: str
    rows: list
    """The header first."""
    tricky: list = field(default_factory=list)
    """What a warning must name, if the reading differs."""


def random_ballots(rng, kind, names):
    """For each voter, what it gives each candidate that it names. Everyone is named by somebody."""
    ballots = []
    for at in range(rng.randint(max(len(names), 4), 14)):
        named = rng.sample(names, rng.randint(1, len(names)))
        named = list(dict.fromkeys([names[at % len(names)], *named]))
        rng.shuffle(named)
        if kind in ("utility", "cost"):
            highest = 5 if kind == "utility" else 90
            ballots.append({name: rng.randint(0, highest) for name in names})
        else:
            ballots.append(
                {name: rank if kind == "ranking" else 1 for rank, name in enumerate(named, 1)}
            )
    return ballots


def content(kind, rows, counts=None):
    """Whatever the order of voters and candidates."""
    found = Counter()
    for row, count in zip(rows, counts or [1] * len(rows)):
        found[frozenset(pair for pair in row.items() if pair[1] or kind == "cost")] += count
    return found


def expected(kind, names, ballots):
    if kind == "ranking":
        ballots = [{name: len(names) - rank for name, rank in each.items()} for each in ballots]
    return sorted(names), content(kind, ballots)


def found(election):
    ids, rows = election.ids, election.rows()
    if election.kind == "cost":
        marks = [dict(zip(ids, row)) for row in election.matrix.to_json()]
    else:
        starts, entries = rows.content.starts, rows.content.entries
        values = rows.content.values.to_json() if rows.content.values else [1] * len(entries)
        marks = [
            {ids[entries[at]]: values[at] for at in range(first, last)}
            for first, last in zip(starts, starts[1:])
        ]
    return sorted(ids), content(election.kind, marks, rows.weights.to_json())


def voters(ballots):
    return [
        f"{['Ada', 'Bo', 'Cy', 'Di', 'Ed', 'Flo', 'Gus'][at % 7]} {'BCD'[at // 7]}."
        for at in range(len(ballots))
    ]


def grid(rng, kind, names, ballots):
    yes, no = rng.choice(MARKS)
    blank = rng.choice(["", "", "-", "N/A"])

    def cell(ballot, name):
        return (yes if name in ballot else no) if kind == "approval" else ballot.get(name, blank)

    corner = rng.choice(["Name", "Voter", ""])
    rows = [
        [voter, *(cell(each, n) for n in names)] for voter, each in zip(voters(ballots), ballots)
    ]
    sheet, numbers = (
        Sheet(kind, [[corner, *names], *rows]),
        [[b.get(n, 0) for n in names] for b in ballots],
    )
    if rng.random() < 0.3:
        label, start = rng.choice(TOTALS), rng.choice([0, 0, len(ballots) // 2])
        # Subtotals come after their rows, and the total comes last or first.
        parts = [numbers[:start], numbers[start:], numbers] if start else [numbers]
        places = [start + 1, len(ballots) + 2, len(ballots) + 3] if start else [rng.choice([1, 99])]
        for part, place in zip(parts, places):
            sheet.rows.insert(place, [label, *map(sum, zip(*part))])
        sheet.tricky += ["may be totals", "skipped as totals"]
    elif rng.random() < 0.3:
        label, place = rng.choice(TOTALS[:-1]), rng.randint(1, len(names) + 1)
        for row, cell_ in zip(sheet.rows, [label, *map(sum, numbers)]):
            row.insert(place, cell_)
        sheet.tricky.append(label)
    if rng.random() < 0.25:
        sheet.rows[0][0] = rng.choice(["Candidate", "Name", ""])
        sheet.rows = [list(column) for column in zip(*sheet.rows)]
        sheet.tricky.append("`transpose`")
        return sheet
    return with_facts(rng, sheet) if len(sheet.rows) == len(ballots) + 1 else sheet


def choices(rng, kind, names, ballots):
    title = rng.choice(
        ["Choice {}", "rank{}", "For Chair Choice {} (4{})", "Preference {}", "Seat {}"]
    )
    blank, order = rng.choice(["", "undervote", "skipped", "-"]), list(range(len(names)))
    rng.shuffle(order)
    rows = [["Voter", *(title.format(at + 1, at) for at in order)]]
    for voter, ballot in zip(voters(ballots), ballots):
        named = [*ballot, *[blank] * len(names)]
        rows.append([voter, *(named[at] for at in order)])
    return with_facts(rng, Sheet(kind, rows))


def ticked(rng, kind, names, ballots):
    separator, blank = rng.choice([", ", ";", "; ", "\n", " | ", " / "]), rng.choice(["", "N/A"])
    rows = [[v, separator.join(b) or blank] for v, b in zip(voters(ballots), ballots)]
    return with_facts(
        rng, Sheet(kind, [["Name", "Who should serve?"], *rows], ["`candidates`", "`separator`"])
    )


def long(rng, kind, names, ballots):
    value = {"approval": "vote", "ranking": "rank", "utility": "score", "cost": "distance"}[kind]
    titles = [
        rng.choice(["voter", "ballot_id", "client"]),
        rng.choice(["candidate", "option"]),
        value,
    ]
    rows = [[v, *pair] for v, b in zip(voters(ballots), ballots) for pair in b.items()]
    rng.shuffle(rows)
    order = rng.sample(range(3), 3)
    return Sheet(kind, [[row[at] for at in order] for row in [titles, *rows]])


def tally(rng, kind, names, ballots):
    counted = Counter(tuple(each.items()) for each in ballots * 2 + ballots[:2])
    ballots[:] = ballots * 2 + ballots[:2]
    title, blank = rng.choice(["Votes", "Count", "n", "Ääniä"]), "0" if kind == "utility" else ""
    rows = [[title, *names]]
    for ballot, count in counted.items():
        marks = {name: "x" if kind == "approval" else value for name, value in ballot}
        rows.append([count, *(marks.get(name, blank) for name in names)])
    return Sheet(kind, rows if rng.random() < 0.5 else [[*r[1:], r[0]] for r in rows], [title])


def zones(rng, ballots):
    """A title that may be unknown, and numbers that label the clients in any order."""
    low = rng.choice([1, 100, 10_000])
    labels = rng.sample(range(low, low + rng.choice([1, 9]) * len(ballots)), len(ballots))
    return rng.choice(["zone", "zip", "TAZ", "Bezirk", "IN_FID"]), labels


def matrix(rng, kind, names, ballots):
    corner, labels = zones(rng, ballots)
    rows = [[corner, *names], *([label, *map(b.get, names)] for label, b in zip(labels, ballots))]
    sheet = Sheet(kind, rows, [f"'{corner}'"])
    if rng.random() < 0.5:
        title = rng.choice(["Demand (t)", "Annual demand", "Population 2020", "demand"])
        place = rng.choice([1, len(rows[0])])
        for at, row in enumerate(rows):
            row.insert(place, 1 if at else title)
    facts = ["Capacity (pallets)", "Daily_Capacity", "Fixed cost ($)", "Yearly opening cost"]
    for label in rng.sample(facts, rng.randint(0, 2)):
        figures = [rng.randint(300, 900) if title in names else "" for title in rows[0][1:]]
        rows.insert(rng.choice([1, len(rows)]), [label, *figures])
    return sheet


def pairs(rng, kind, names, ballots):
    client, labels = zones(rng, ballots)
    value = rng.choice(["Total_TravelTime", "Fahrzeit", "NEAR_DIST", "minutes"])
    rank = rng.choice(["DestinationRank", "rank", "K"])
    rows = [["OBJECTID", client, rng.choice(["site", "Ziel"]), rank, value]]
    for label, ballot in zip(labels, ballots):
        for place, name in enumerate(sorted(ballot, key=ballot.get), 1):
            rows.append([len(rows), label, name, place, ballot[name]])
    order = [*[0] * rng.randint(0, 1), 1, 2, *rng.choice([[3, 4], [4, 3], [4]])]
    return Sheet(kind, [[row[at] for at in order] for row in rows])


FACTS = {
    "Timestamp": lambda rng, at: f"2026-03-{at + 1:02} 09:{rng.randrange(60):02}",
    "Email address": lambda rng, at: f"v{at}@mail.example",
    "ID": lambda rng, at: at + 101,
    "Age": lambda rng, at: rng.randint(18, 90),
    "Precinct": lambda rng, at: rng.choice(["North", "South"]),
    "Comments": lambda rng, at: rng.choice(["", "", f"remark number {at}"]),
}


def with_facts(rng, sheet):
    for title in rng.sample(sorted(FACTS), rng.choice([0, 1, 1, 2, 3])):
        place = rng.choice([0, 1, len(sheet.rows[0])])
        for at, row in enumerate(sheet.rows):
            row.insert(place, FACTS[title](rng, at) if at else title)
        sheet.tricky.append(title)
    return sheet


def written(rng, sheet):
    rows, width = sheet.rows, len(sheet.rows[0])
    if rng.random() < 0.3:
        rows = [
            [rng.choice(TITLES), *[""] * (width - 1)],
            *[[""] * width] * rng.randint(0, 1),
            *rows,
        ]
    if rng.random() < 0.2:
        rows = [*rows, [""] * width, [rng.choice(NOTES), *[""] * (width - 1)]]
    file = io.StringIO()
    csv.writer(file, delimiter=rng.choice(",,;\t")).writerows(rows)
    return file.getvalue()


SHAPES = {
    grid: ("approval", "ranking", "utility", "cost"),
    choices: ("approval", "ranking"),
    ticked: ("approval", "ranking"),
    long: ("approval", "ranking", "utility", "cost"),
    tally: ("approval", "ranking", "utility"),
    matrix: ("cost",),
    pairs: ("cost",),
}
ASKED_OF_PLANNERS = ("shape", "voter_column", "candidate_column", "value_column", "weight_column")


def read_answering(text, shape, /, **options):
    """For a planner's table, the answer that is offered first must be the right one."""
    try:
        return thiele.read(text.encode(), **options)
    except thiele.Ambiguous as question:
        is_new = question.option in ASKED_OF_PLANNERS and question.option not in options
        if shape not in (matrix, pairs) or not is_new:
            raise
        return read_answering(text, shape, **options, **{question.option: question.choices[0]})


def outcome(rng, shape):
    kind, names = rng.choice(SHAPES[shape]), rng.sample(NAMES, rng.randint(3, 6))
    if rng.random() < 0.3:
        names[rng.randrange(len(names))] = rng.choice(AWKWARD)
    ballots = random_ballots(rng, kind, names)
    sheet = shape(rng, kind, names, ballots)
    text = written(rng, sheet)
    try:
        reading = read_answering(text, shape, kind=kind)
    except thiele.Ambiguous:
        return "asked", text
    except thiele.InvalidInput as refusal:
        return "refused", f"{text}{refusal}"
    assert (
        thiele.read(text.encode(), layout=reading.layout).election.sha256 == reading.election.sha256
    )
    if found(reading.election) == expected(kind, names, ballots):
        return "right", text
    warnings = " ".join(reading.election.warnings)
    doubts = [*sheet.tricky, *(f"'{name}'" for name in names if name in AWKWARD)]
    told = any(each in warnings for each in doubts)
    return "warned" if told else "silent", f"{kind}\n{text}{reading.totals}\n{warnings}"


@pytest.mark.parametrize("shape", SHAPES, ids=lambda shape: shape.__name__)
def test_the_same_election_or_a_question_or_a_warning_that_names_the_doubt(shape):
    rng, outcomes = random.Random(shape.__name__), Counter()
    for _ in range(ROUNDS):
        how, details = outcome(rng, shape)
        assert how not in ("silent", "refused"), details
        outcomes[how] += 1
    assert outcomes["right"] >= 0.7 * ROUNDS, outcomes
