"""Each contender prepares its own input, untimed, and returns the work to be timed.

That work starts from ballots in memory and returns the members' positions, or a note. Every
contender runs in a process of its own, so peers are imported where they are used.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

import thiele
from benchmarks.cases import DATA, Case
from thiele.base.numbers import to_floats
from thiele.certificate.verify import load
from thiele.election.matrices.matrix import CostMatrix


class Answer(NamedTuple):
    members: Iterable[int] = ()
    note: str = ""


Work = Callable[[], Answer]


def thiele_exact(case: Case, election: thiele.Election) -> Work:
    from thiele.rules import bracketing
    from thiele.solver.warm_up import warm_up, warm_up_sites

    warm_up(case.seats or len(election.ids))
    if election.kind == "cost":
        warm_up_sites(case.options.get("capacities", False))
    bracketing.warm_up()

    def work() -> Answer:
        # A fresh copy has nothing cached, so merging and hashing are timed too.
        result = thiele.elect(replace(election), case.size, **case.options)
        proved = (
            "optimal"
            if result.optimal
            else f"ratio {result.ratio:.7f}"
            if result.ratio
            else "recounted"
        )
        return Answer(
            election.positions(result.members),
            f"{proved}, {len(result.certificate_json) / 1e6:.1f} MB proof",
        )

    return work


def standalone_verifier(case: Case, election: thiele.Election) -> Work:
    certificate = thiele.elect(election, case.size, **case.options).certificate_json

    def work() -> Answer:
        proved = "optimal" if thiele.verdict(load(certificate))["optimal"] else "valid"
        return Answer(note=f"{proved}, {len(certificate) / 1e6:.1f} MB proof")

    return work


def _abcvoting_profile(election: thiele.Election) -> Any:
    from abcvoting.preferences import Profile

    assert election.ballots is not None
    profile = Profile(len(election.candidates))
    approved = np.split(election.ballots.entries, election.ballots.starts[1:-1])
    profile.add_voters([ballot.tolist() for ballot in approved])
    return profile


def abcvoting_exact(case: Case, election: thiele.Election) -> Work:
    from abcvoting import abcrules

    profile = _abcvoting_profile(election)
    return lambda: Answer(
        abcrules.compute("pav", profile, case.size, algorithm="pulp-highs", resolute=True)[0]
    )


def abcvoting_sequential(case: Case, election: thiele.Election) -> Work:
    from abcvoting import abcrules

    profile = _abcvoting_profile(election)
    return lambda: Answer(abcrules.compute("seqpav", profile, case.size, resolute=True)[0])


def _compact_pav(election: thiele.Election, size: int) -> tuple[Any, Any, Any]:
    """Minimise costs . x over x in [0, 1] with rows x = sides: a variable for each candidate, then
    one for each merged ballot and each seat that it could fill."""
    profile = replace(election).profile
    ballots: Any = profile.content
    approvals = sparse.csr_matrix(
        (np.ones(len(ballots.entries)), ballots.entries, ballots.starts),
        (len(profile), len(election.ids)),
    )
    seats = np.minimum(ballots.sizes, size)
    owners = np.repeat(np.arange(len(profile)), seats)
    ranks = np.arange(len(owners)) - np.repeat(np.cumsum(seats) - seats, seats) + 1
    filled = sparse.csr_matrix(
        (np.ones(len(owners)), (owners, np.arange(len(owners)))), (len(profile), len(owners))
    )
    rows = sparse.bmat(
        [[approvals, -filled], [np.ones((1, len(election.ids))), None]], format="csr"
    )
    costs = np.append(np.zeros(len(election.ids)), -profile.weights.numerators[owners] / ranks)
    return costs, rows, np.append(np.zeros(len(profile)), size)


def highs_mip(case: Case, election: thiele.Election) -> Work:
    from scipy.optimize import Bounds, LinearConstraint, milp

    def work() -> Answer:
        costs, rows, sides = _compact_pav(election, case.seats or len(election.ids))
        whole = np.arange(len(costs)) < len(election.ids)
        constraints = [LinearConstraint(rows, sides, sides)]
        if case.size is None:
            prices = np.zeros(len(costs))
            prices[whole] = election.costs("budget")
            budget = LinearConstraint(prices, 0, float(election.default_budget or 0))
            constraints = [LinearConstraint(rows[:-1], sides[:-1], sides[:-1]), budget]
        solved = milp(
            costs,
            constraints=constraints,
            integrality=whole,
            bounds=Bounds(0, 1),
            options={"mip_rel_gap": 0},
        )
        return Answer(np.flatnonzero(solved.x[whole] > 0.5))

    return work


def glop_whole_lp(case: Case, election: thiele.Election) -> Work:
    from ortools.linear_solver.python import model_builder_helper as glop

    def work() -> Answer:
        costs, rows, sides = _compact_pav(election, case.seats)
        model, solver = glop.ModelBuilderHelper(), glop.ModelSolverHelper("glop")
        model.fill_model_from_sparse_data(
            np.zeros(len(costs)), np.ones(len(costs)), costs, sides, sides, rows
        )
        solver.solve(model)
        return Answer(
            note="" if solver.status() == glop.SolveStatus.OPTIMAL else solver.status().name
        )

    return work


def spopt_highs(case: Case, election: thiele.Election) -> Work:
    import pulp
    from spopt.locate import LSCP, MCLP, PCenter, PMedian

    costs, weights = _float_costs(election)
    size, radius = case.size or election.default_size, case.options.get("radius")

    def work() -> Answer:
        if size == "fewest":
            model = LSCP.from_cost_matrix(costs, radius)
        elif radius is not None:
            model = MCLP.from_cost_matrix(costs, weights, radius, size)
        elif case.options["rule"] == "k-center":
            model = PCenter.from_cost_matrix(costs, size)
        else:
            model = PMedian.from_cost_matrix(costs, weights, size)
        model.solve(pulp.HiGHS(msg=False), results=False)
        return Answer([site for site, opened in enumerate(model.fac_vars) if opened.value() > 0.5])

    return work


def _float_costs(election: thiele.Election) -> tuple[Any, Any]:
    rows = replace(election).rows()
    costs = to_floats(rows.cost_columns(np.arange(len(election.ids))), rows.denominator)
    return costs, to_floats(rows.weights.numerators, rows.weights.denominator)


def highs_flows(case: Case, election: thiele.Election) -> Work:
    """A variable for each site, then one for each client and site. No flow exceeds its site's share."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    costs, weights = _float_costs(election)
    (clients, sites), held = costs.shape, np.array(election.capacities(), dtype=np.float64)

    def work() -> Answer:
        each_site, whole = sparse.eye(sites), np.arange(sites + costs.size) < sites
        sums = [
            [np.ones((1, sites)), None],
            [None, sparse.kron(sparse.eye(clients), np.ones((1, sites)))],
        ]
        limits = [
            [-sparse.diags(held), sparse.kron(weights[None], each_site)],
            [-sparse.kron(np.ones((clients, 1)), each_site), sparse.eye(costs.size)],
        ]
        sides = np.append(case.seats, np.ones(clients))
        solved = milp(
            np.append(np.zeros(sites), costs * weights[:, None]),
            constraints=[
                LinearConstraint(sparse.bmat(sums), sides, sides),
                LinearConstraint(sparse.bmat(limits), -np.inf, 0),
            ],
            integrality=whole,
            bounds=Bounds(0, 1),
            options={"mip_rel_gap": case.options["gap"]},
        )
        return Answer(np.flatnonzero(solved.x[whole] > 0.5))

    return work


def highs_near_sites(case: Case, election: thiele.Election) -> Work:
    """Each client keeps three times the sites that one member has. Where that is too few, twice as many."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    costs, size = replace(election).rows().content, case.seats
    assert isinstance(costs, CostMatrix)
    clients, sites = map(np.arange, costs.shape)

    def work() -> Answer:
        lengths = np.full(len(clients), 3 * len(sites) // size + 5)
        while True:
            steps, rows, sides, reaches = _radius_model(costs, lengths, size)
            whole = np.arange(len(steps)) < len(sites)
            solved = milp(
                steps,
                constraints=LinearConstraint(rows, sides, np.append(size, np.inf + sides[1:])),
                integrality=whole,
                bounds=Bounds(0, 1),
                options={"mip_rel_gap": 0},
            )
            members = np.flatnonzero(solved.x[whole] > 0.5)
            is_short = costs.block(clients, members).min(axis=1) > reaches
            if not is_short.any():
                return Answer(members)
            lengths[is_short] *= 2

    return work


def _radius_model(costs: CostMatrix, lengths: Any, size: int) -> tuple[Any, Any, Any, Any]:
    """A variable for each site, then one for each step between a client's distinct costs.

    A step is paid if the one before is, and no site at the cost between them is open.
    """
    count = costs.shape[1]
    objective, sides, reaches = [np.zeros(count)], [[size]], np.zeros(len(lengths))
    opened, chained = [sparse.csr_matrix(np.ones((1, count)))], [sparse.csr_matrix((1, 0))]
    for clients, block in costs.blocks():
        for client, row in zip(clients, block, strict=True):
            last = min(lengths[client], count - 1)
            reaches[client] = np.partition(row, last)[last]
            near = np.flatnonzero(row < reaches[client])
            levels, level_of = np.unique(row[near], return_inverse=True)
            steps = len(levels)
            objective.append(np.diff(levels, append=reaches[client]))
            sides.append(np.arange(steps) == 0)
            opened.append(sparse.csr_matrix((np.ones(len(near)), (level_of, near)), (steps, count)))
            chained.append(sparse.eye(steps) - sparse.eye(steps, k=-1) if steps else chained[0][:0])
    rows = sparse.hstack([sparse.vstack(opened), sparse.block_diag(chained)], format="csr")
    return np.concatenate(objective), rows, np.concatenate(sides), reaches


def thiele_read(case: Case, election: thiele.Election) -> Work:
    return lambda: Answer(note=f"{thiele.read(DATA / case.source).election.voter_count:,} voters")


def pabutools_read(case: Case, election: thiele.Election) -> Work:
    from pabutools.election import parse_pabulib

    return lambda: Answer(note=f"{len(parse_pabulib(str(DATA / case.source))[1]):,} voters")


def pabutools_add1(case: Case, election: thiele.Election) -> Work:
    from pabutools.election import Cost_Sat, parse_pabulib
    from pabutools.rules import method_of_equal_shares

    instance, profile = parse_pabulib(str(DATA / case.source))
    merged = profile.as_multiprofile()

    def work() -> Answer:
        funded = method_of_equal_shares(instance, merged, Cost_Sat, voter_budget_increment=1)
        return Answer(election.positions(project.name for project in funded))

    return work


def thiele_explain(case: Case, election: thiele.Election) -> Work:
    members = thiele.elect(election, case.size).members

    def work() -> Answer:
        return Answer(
            note=f"{len(thiele.explain(replace(election), members, compare=True)['comparisons'])} rules"
        )

    return work


def abcvoting_five_rules(case: Case, election: thiele.Election) -> Work:
    from abcvoting import abcrules

    profile = _abcvoting_profile(election)
    rules = ("av", "sav", "seqpav", "seqphragmen", "equal-shares")
    return lambda: Answer(
        note=f"{len([abcrules.compute(rule, profile, case.size, resolute=True) for rule in rules])} "
        "rules"
    )
