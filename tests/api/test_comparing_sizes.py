import csv
import html
import io
import re

DEPOTS = {
    "candidates": [{"id": name, "capacity": 1500} for name in ("=a", "b", "c", "d", "e")],
    "points": {
        "voters": [[0, 0], [1, 1], [5, 2], [9, 9]],
        "candidates": [[x, 3] for x in range(5)],
    },
    "voter_weights": [1000, 1000, 1000, 1319],
    "unit": "=km",
}


def start(api, id_, size, **terms):
    run = api.post("/v1/committees?wait=60", json={"election_id": id_, "size": size} | terms)
    assert run.status_code == 201, run.text
    return run.json()["id"]


def comparisons(page, id_):
    links = re.findall(f'href="(/elections/{id_}/sizes[^"]+)"', page.text)
    return [re.findall(r"run=(\w+)", each) for each in links]


def test_a_comparison_says_what_is_short_and_downloads(api):
    id_ = api.post("/v1/elections", json=DEPOTS).json()["id"]
    runs = [start(api, id_, size, rule="k-median", capacities=True) for size in (4, 5)]
    path = f"/elections/{id_}/sizes?run={runs[0]}&run={runs[1]}"
    assert "cannot meet" not in api.get(path).text
    page = api.get(f"{path}&too_few=2").text
    assert re.findall(r"which is ([\d,]+) short", page) == ["2,819", "1,319"]
    assert "cannot meet" not in api.get(f"{path}&too_few=3").text

    file = api.get(html.unescape(re.search(r'href="([^"]+sizes.csv[^"]+)"', page)[1]))
    rows = list(csv.DictReader(io.StringIO(file.content.decode("utf-8-sig"))))
    assert [row["size"] for row in rows] == ["4", "5"]
    assert (rows[1]["sites"], rows[1]["unit"]) == ("'=a; b; c; d; e", "'=km")
    assert f">{float(rows[1]['worst']):.2f}</td>" in page

    three = start(api, id_, 3, rule="k-median", capacities=True)
    assert "2,819 short" in api.get(f"{path}&run={three}").text
    assert api.get(f"/elections/{id_}/sizes.csv").status_code == 404


def test_runs_that_differ_only_in_size_are_found_again(api):
    id_ = api.post("/v1/elections", json=DEPOTS).json()["id"]
    quota = {"quotas": [{"candidates": ["b", "c", "d"], "min": 1}]}
    capped = {"quotas": [quota["quotas"][0] | {"max": 1}]}
    start(api, id_, 2, **quota)
    assert comparisons(api.get(f"/elections/{id_}"), id_) == []
    alike = [start(api, id_, size, time_limit=size, max_ties=size, **quota) for size in (2, 3, 4)]
    others = [start(api, id_, size, **capped) for size in (2, 3)]
    start(api, id_, 5, rule="k-median", **quota)
    start(api, id_, {"min": 1, "max": 5}, **quota)
    for page in ("/", f"/elections/{id_}"):
        assert comparisons(api.get(page), id_) == [alike, others]
