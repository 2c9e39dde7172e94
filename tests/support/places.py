"""A made-up town, in the files that planners have."""

import json
import random

CLIENTS = (
    "name,latitude,longitude,demand\n"
    "Harbour,52.50,13.30,40\nMill,52.51,13.31,30\n=Hill,52.55,13.45,20\nFarm,52.56,13.47,10\n"
)
SITES = (
    "site,latitude,longitude,capacity,cost\n"
    "West,52.505,13.305,60,5\n<b>East,52.555,13.46,60,7\nMiddle,52.53,13.38,60,1\n"
)
TIMES = "client,site,minutes\n" + "".join(
    f"{client},{site},{minutes}\n"
    for client, row in {
        "Harbour": (2, 30, 15),
        "Mill": (3, 28, 14),
        "=Hill": (29, 4, 13),
        "Farm": (33, 3, 16),
    }.items()
    for site, minutes in zip(("West", "<b>East", "Middle"), row)
)


def towns_with_depots(seed):
    """Three towns share five sites, so the LP gives each a fraction."""
    rng = random.Random(seed)
    points = [(60 * (at % 3) + rng.randint(0, 20), rng.randint(0, 20)) for at in range(45)]
    costs = [[abs(x - u) + abs(y - v) for u, v in points[:15]] for x, y in points]
    weights = [rng.randint(1, 9) for _ in points]
    sites = [{"id": f"s{at}", "capacity": sum(weights) * 23 // 100} for at in range(15)]
    return {"candidates": sites, "costs": costs, "voter_weights": weights}


def as_geojson(table):
    (name, _, _, *titles), *rows = (line.split(",") for line in table.splitlines())
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [float(row[2]), float(row[1])]},
            "properties": {name: row[0], **dict(zip(titles, map(int, row[3:])))},
        }
        for row in rows
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})
