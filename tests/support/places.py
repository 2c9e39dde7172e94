"""A made-up town, in the files that planners have."""

import json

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
