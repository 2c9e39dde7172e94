"""Making the search use blocks on elections small enough for brute force."""


def use_blocks(monkeypatch, form):
    monkeypatch.setattr("thiele.solver.search.blocks.search.MANY_SEATS", 0)
    if form == "rows":
        monkeypatch.setattr("thiele.solver.posing._FEW_CANDIDATES", 0)
        monkeypatch.setattr("thiele.solver.posing._SHORT_CHAIN", 0)


def blocks_of(certificate):
    return [block for step in certificate["proof"]["steps"] for block in step.get("blocks", [])]
