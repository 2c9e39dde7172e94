"""What is measured: suites of inputs, and who competes on them."""

import csv
import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import thiele
from benchmarks import generators

DATA = Path(os.environ.get("THIELE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


@dataclass(frozen=True)
class Case:
    source: str
    """A file under DATA, or `generator:number:number…`, with that generator's arguments."""
    size: int | str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    published: float | None = None
    """The seconds that a published code took, on another machine."""
    best_known: int | None = None
    """The least cost that anyone has published."""

    @property
    def seats(self) -> int:
        """0 unless the size is a number."""
        return self.size if isinstance(self.size, int) else 0

    @property
    def label(self) -> str:
        options = "".join(
            f", {value}" if key == "rule" else f", {key} {value}"
            for key, value in self.options.items()
        )
        return Path(self.source).stem + (f", k = {self.size}" if self.size else "") + options

    def load(self) -> thiele.Election:
        name, *arguments = self.source.split(":")
        if arguments:
            election: thiele.Election = getattr(generators, name)(*map(int, arguments))
            return election
        return thiele.read(DATA / name).election


@dataclass(frozen=True)
class Suite:
    title: str
    contenders: tuple[str, ...]
    """Functions of `contenders`. The first is ours, and ratios are to it."""
    cases: tuple[Case, ...]


def _published_within(seconds: float) -> tuple[Case, ...]:
    """The rows of Duran-Mateluna, Ales and Elloumi that their Benders code proved so soon."""
    table = DATA / "tsplib" / "published_pmedian_values.csv"
    rows = csv.DictReader(table.read_text().splitlines() if table.exists() else [])
    return tuple(
        Case(_map(row["instance"]), int(row["p"]), {"rule": "k-median"}, float(row["benders_s"]))
        for row in rows
        if row["status"] == "optimal" and float(row["benders_s"]) <= seconds
    )


def _centers() -> tuple[Case, ...]:
    """The best known values have decimals, and our distances are rounded down."""
    table = DATA / "expected_centers.json"
    return tuple(
        Case(row["file"], row["size"], {"rule": "k-center"}, best_known=int(row["best_known"]))
        for row in (json.loads(table.read_text()) if table.exists() else [])
    )


def _map(name: str) -> str:
    folder = "tsplib" if (DATA / "tsplib" / f"{name}.tsp").exists() else "tsplib_large"
    return f"{folder}/{name}.tsp"


CITIES = (
    "France_Toulouse_2024",
    "Netherlands_Amsterdam_285",
    "Poland_Warszawa_2020_Praga-Poludnie",
    "Hungary_Budapest_2024",
    "Poland_Warszawa_2026",
)
GRAPHS = {1: 127, 6: 84, 15: 18, 22: 38, 30: 9}
"""OR-Library's, each with its least worst cost."""
SAN_FRANCISCO = "tables/SF_network_distance_candidateStore_16_censusTract_205_new.csv"
_MAP_KINDS = "scattered", "towns"
SUITES = {
    "pav": Suite(
        "PAV on city elections",
        ("thiele_exact", "abcvoting_exact", "abcvoting_sequential", "highs_mip", "glop_whole_lp"),
        tuple(Case(f"pabulib/{city}.pb", 20) for city in CITIES),
    ),
    "k-median": Suite(
        "k-median on OR-Library graphs",
        ("thiele_exact", "spopt_highs"),
        tuple(Case(f"orlib/pmed{number}.txt", None, {"rule": "k-median"}) for number in GRAPHS),
    ),
    "k-center": Suite(
        "k-center on OR-Library graphs",
        ("thiele_exact", "spopt_highs"),
        tuple(Case(f"orlib/pmed{number}.txt", None, {"rule": "k-center"}) for number in GRAPHS),
    ),
    "covering": Suite(
        "Maximal covering and set covering on OR-Library graphs",
        ("thiele_exact", "spopt_highs"),
        tuple(
            Case(f"orlib/pmed{number}.txt", size, {"rule": "cc", "radius": worst * 3 // 4})
            for size in (None, "fewest")
            for number, worst in GRAPHS.items()
        ),
    ),
    "san-francisco": Suite(
        "Stores in San Francisco",
        ("thiele_exact", "spopt_highs"),
        (
            Case(SAN_FRANCISCO, 4, {"rule": "k-median"}),
            Case(SAN_FRANCISCO, 4, {"rule": "k-center"}),
            Case(SAN_FRANCISCO, 4, {"rule": "cc", "radius": 5000}),
            Case(SAN_FRANCISCO, "fewest", {"rule": "cc", "radius": 5000}),
        ),
    ),
    "capacities": Suite(
        "2,000 clients and 200 sites with capacities",
        ("thiele_exact", "highs_flows"),
        tuple(
            Case(f"{kind}_depots:{seed}", 20, {"rule": "k-median", "capacities": True, "gap": 1e-3})
            for kind in ("even", "town")
            for seed in (1, 2)
        ),
    ),
    "published": Suite(
        "k-median on TSPLIB maps", ("thiele_exact", "highs_near_sites"), _published_within(60)
    ),
    "maps": Suite(
        "Large maps",
        ("thiele_exact",),
        (
            *(
                Case(_map("usa13509"), size, {"rule": "k-median", "gap": 1e-3})
                for size in (10, 100, 1000, 5000)
            ),
            *(
                Case(f"towns:{points}", points // 100, {"rule": "k-median", "gap": 1e-2})
                for points in (10_000, 100_000, 250_000)
            ),
        ),
    ),
    "centers": Suite(
        "k-center on maps",
        ("thiele_exact",),
        (*_centers(), *(Case(f"{kind}:100000", 5, {"rule": "k-center"}) for kind in _MAP_KINDS)),
    ),
    "harmonic": Suite(
        "Harmonic k-median",
        ("thiele_exact",),
        (
            *(
                Case(f"scattered:400:{seed}", 40, {"rule": "harmonic-k-median"})
                for seed in range(4)
            ),
            *(
                Case(_map(name), size, {"rule": "harmonic-k-median", "gap": gap})
                for name, gap in (("pcb3038", 1e-3), ("usa13509", 1e-2))
                for size in (10, 100)
            ),
        ),
    ),
    "random": Suite(
        "Random ballots",
        ("thiele_exact",),
        tuple(
            Case(f"independent:{ballots}:{candidates}:{percent}:1", size, {"rule": rule})
            for rule, ballots, candidates, percent, size in (
                ("pav", 1000, 30, 20, 10),
                ("pav", 500, 40, 30, 15),
                ("pav", 2000, 60, 10, 6),
                ("cc", 1000, 30, 20, 10),
                ("cc", 200, 30, 20, 8),
                ("cc", 5000, 20, 20, 6),
            )
        ),
    ),
    "verifier": Suite(
        "The standalone verifier",
        ("standalone_verifier",),
        (
            Case(_map("usa13509"), 1000, {"rule": "k-median"}),
            Case("clustered:1000000", 100, {"gap": 1e-4}),
        ),
    ),
    "equal-shares": Suite(
        "Equal Shares with add1",
        ("thiele_exact", "pabutools_add1"),
        tuple(
            Case(f"pabulib/{city}.pb", None, {"rule": "equal-shares:add1"})
            for city in ("Poland_Wieliczka_2023_Green_Budget", *CITIES[:3])
        ),
    ),
    "budget": Suite(
        "PAV under a city's budget",
        ("thiele_exact", "highs_mip"),
        tuple(Case(f"pabulib/{city}.pb") for city in CITIES[1:4]),
    ),
    "explanation": Suite(
        "An explanation with five other rules",
        ("thiele_explain", "abcvoting_five_rules"),
        (Case("pabulib/Poland_Warszawa_2026.pb", 20),),
    ),
    "reading": Suite(
        "Reading a file",
        ("thiele_read", "pabutools_read"),
        (Case("pabulib/Poland_Warszawa_2026.pb"),),
    ),
    "scale": Suite(
        "Large elections",
        ("thiele_exact",),
        (
            Case("clustered:100000", 100, {"gap": 1e-4}),
            Case("clustered:1000000", 100, {"gap": 1e-4}),
            Case("stakes:20000", 1000, {"gap": 1e-6}),
            *(
                Case(f"pabulib/{city}.pb", None, {"rule": "equal-shares:add1"})
                for city in CITIES[3:]
            ),
            Case("uniform:100000", 100, {"gap": 1e-4}),
        ),
    ),
}
