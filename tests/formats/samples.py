"""A made-up file of each format and shape, with its options and the election that it holds."""

APPROVALS = {
    "candidates": ["Ann", "Bob", "Zoë"],
    "ballots": [["Ann", "Bob"], ["Bob", "Zoë"], ["Zoë"], []],
}
NUMBERED = {"candidates": ["1", "2", "3"], "ballots": [["1", "2"], ["1", "2"], ["3"], []]}
RANKED = {
    "candidates": ["1", "2", "3"],
    "ballots": [{"ranking": ["2", "1"], "count": 2}, {"ranking": [["1", "3"]]}],
}
NAMED_RANKS = {
    "candidates": ["Ann", "Bob", "Zoë"],
    "ballots": [{"ranking": ["Bob", "Ann"]}, {"ranking": ["Zoë", "Bob", "Ann"]}],
}
SCORES = {
    "candidates": ["Ann", "Bob", "Zoë"],
    "ballots": [{"scores": {"Ann": 5, "Bob": 2.5}}, {"scores": {"Zoë": 4}}],
}
COSTS = {
    "candidates": ["Dock", "Mill"],
    "costs": [[1.5, 7], [4, 2], [9, 3]],
    "voter_weights": [10, 20, 5],
}

PABULIB = """META
key;value
num_votes;{votes}
vote_type;{type}
PROJECTS
project_id;cost;name
1;10;"Park; north"
2;20;Pool
3;30;Pool
VOTES
voter_id;vote;points;age
{rows}
"""
PREFLIB = """# DATA TYPE: {type}
# NUMBER ALTERNATIVES: 3
# NUMBER VOTERS: {votes}
# CATEGORY NAME 1: Yes
# CATEGORY NAME 2: No
# ALTERNATIVE NAME 1: Ann
{rows}
"""

SAMPLES = {
    "json": ('{"candidates": [1, 2, 3], "ballots": [[1, 2], [1, 2], [3], []]}', {}, NUMBERED),
    "pabulib approval": (
        PABULIB.format(votes=4, type="approval", rows="a;1,2;;30\nb;2, 1,1;;\nc;3;;1\nd;;;2"),
        {},
        NUMBERED,
    ),
    "pabulib ordinal": (
        PABULIB.format(votes=1, type="ordinal", rows="a;3,1;;30"),
        {},
        NUMBERED | {"ballots": [{"ranking": ["3", "1"]}]},
    ),
    "pabulib cumulative": (
        PABULIB.format(votes=1, type="cumulative", rows="a;3,1;7,3;30"),
        {},
        NUMBERED | {"ballots": [{"scores": {"3": 7, "1": 3}}]},
    ),
    "preflib cat": (
        PREFLIB.format(
            type="cat", votes=4, rows="1: {1,2},3\n1: {1, 2}\n1: 3,{1,2}\n1: {},{1,2,3}"
        ),
        {},
        NUMBERED,
    ),
    "preflib categories": (
        PREFLIB.format(type="cat", votes=4, rows="2: 1,2\n1: {},3\n1: {},{}"),
        {"approve": "yes,2"},
        NUMBERED,
    ),
    "preflib toi": (PREFLIB.format(type="toi", votes=3, rows="2: 2,1\n1: {1,3}"), {}, RANKED),
    "preflib before 2022": ("3\n1,Ann\n2,Bob\n3,Cy\n3,3,2\n2,2,1\n1,{1,3}\n", {}, RANKED),
    "preflib stakes": (
        "{1, 2}: 9007199254740993, 1\n3: 5\n",
        {},
        NUMBERED
        | {
            "ballots": [
                {"approves": ["1", "2"], "weight": 2**53 + 2},
                {"approves": ["3"], "weight": 5},
            ]
        },
    ),
    "blt": ('4 2\n-4\n2 4 2 1 0\n1 1=3 0 # a tie\n0\n"A ""x"""\n"B" "C"\nD\n"Title"\n', {}, RANKED),
    "abcvoting": (
        "profile: [[0, 1], [2]]\nnum_cand: 3\nvoter_weights: [0.1, 2]\ncommitteesize: 2\n",
        {},
        {
            "candidates": [0, 1, 2],
            "ballots": [{"approves": [0, 1], "weight": "1/10"}, {"approves": [2], "weight": 2}],
        },
    ),
    "pmed": ("3 3 1\n1 2 9\n2 3 0\n2 1 4\n", {}, {"costs": [[0, 4, 4], [4, 0, 0], [4, 0, 0]]}),
    "tsplib": (
        "NAME : two\nDIMENSION : 2\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 2.0e+00 2\nEOF\n",
        {},
        {"costs": [[0, 2], [2, 0]]},
    ),
    "checkbox with semicolons": (
        "Timestamp,Age,Who should serve?\n1/2/2026,30,Ann;Bob;\n1/2/2026,41,Bob;Zoë\n1/3/2026,52,Zoë\n1/3/2026,19,\n",
        {},
        APPROVALS,
    ),
    "checkbox with commas": (
        'Name,Picks\nv1,"Ann, Bob"\nv2,"bob, Zoë"\nv3,Zoe\u0308\nv4,\n',
        {},
        APPROVALS,
    ),
    "options that hold commas": (
        'Name,Picks\nv1,"Parks, trees and ponds, Bus (north, south)"\nv2,"Bus (north, south)"\nv3,"Parks, trees and ponds"\n',
        {},
        {
            "candidates": ["Bus (north, south)", "Parks, trees and ponds"],
            "ballots": [
                ["Bus (north, south)", "Parks, trees and ponds"],
                ["Bus (north, south)"],
                ["Parks, trees and ponds"],
            ],
        },
    ),
    "listed options": (
        'Name,Picks\nv1,"Lee, Ann, Ray, Bob"\nv2,"Ray, Bob"\n',
        {"candidates": "Ray, Bob;Lee, Ann;Fox, Cy"},
        {
            "candidates": ["Ray, Bob", "Lee, Ann", "Fox, Cy"],
            "ballots": [["Lee, Ann", "Ray, Bob"], ["Ray, Bob"]],
        },
    ),
    "marks": (
        "Board vote 2026,,,,\n\nName,Ann,Bob,Zo&euml;,Comments\nv1,x,X,,fine\nv2,,yes,TRUE,\nv3,no,If need be,OK,\nv4,,,,late\nTotal,1,2,2,\n",
        {},
        APPROVALS,
    ),
    "notes, groups and units": (
        "# Exported: 2026-01-02\nWho,Votes,,,\nName,Ann,Bob,Zoë,Remarks\n,-,-,-,\nv1,yes,yes,no,ok\nv2,no,yes,yes,ok\nv3,,,yes,\nv4,,,,\n",
        {},
        APPROVALS,
    ),
    "ones and zeros": (
        "Ann\tBob\tZoë\n1\t1\t0\n0\t1\t1\n0\t0\t1\n0\t0\t0\n1\t2\t2\n",
        {},
        APPROVALS,
    ),
    "own marks": (
        "id,Ann,Bob,Zoë\n1,for,for,against\n2,against,for,for\n3,,,for\n4,against,,\n",
        {"approve": "for"},
        APPROVALS,
    ),
    "two header rows": (
        ",Mon,,Tue\n,9:00,14:00,9:00\nv1,OK,,OK\nv2,,OK,OK\n",
        {},
        {
            "candidates": ["Mon 9:00", "Mon 14:00", "Tue 9:00"],
            "ballots": [["Mon 9:00", "Tue 9:00"], ["Mon 14:00", "Tue 9:00"]],
        },
    ),
    "polis": (
        "participant,group-id,n-comments,n-votes,n-agree,n-disagree,1,2,3\n0,0,0,3,2,1,1,1,-1\n1,0,0,2,2,0,1,1,\n2,1,0,2,1,0,0,,1\n3,,0,1,0,1,-1,,\n",
        {},
        NUMBERED,
    ),
    "ranks": ("Ann,Bob,Zoë\n2,1,No opinion\n7,4,1\n", {"kind": "ranking"}, NAMED_RANKS),
    "ordinal grid": (
        "Timestamp,Rank [Ann],Rank [Bob],Rank [Zoë]\n1/2/2026,2nd,1st,\n1/2/2026,Third choice,2nd,1st\n",
        {},
        NAMED_RANKS,
    ),
    "scores with decimal commas": (
        "voter;Ann;Bob;Zoë\nv1;5;2,5;0\nv2;;0;4\n",
        {"kind": "utility"},
        SCORES,
    ),
    "choice columns": (
        "Name,1st choice,2nd choice,3rd choice\nv1,Bob,Ann,\nv2,Zoë,Bob,Ann\n",
        {"kind": "ranking"},
        NAMED_RANKS,
    ),
    "pasted lists": ("Bob, Ann\nZoë, Bob, Ann\n", {"kind": "ranking"}, NAMED_RANKS),
    "long scores": ("voter,candidate,score\nv1,Ann,5\nv1,Bob,2.5\nv2,Zoë,4\n", {}, SCORES),
    "long approvals": (
        "voter,candidate\nv1,Ann\nv1,Bob\nv2,Bob\nv2,Zoë\nv3,Zoë\nv4,\n",
        {},
        APPROVALS,
    ),
    "long costs": (
        "distance,name,DestinationName,demand\n1.5,Dock,0601.10,10\n4,Dock,0601.1,20\n9,Dock,0602,5\n7,Mill,0601.10,10\n2,Mill,0601.1,20\n",
        {"missing_cost": 3},
        COSTS,
    ),
    "labelled matrix": (
        ",Dock,Mill,population\nNorth,1.5,7,10\nEast,4,2,20\nWest,9,3,5\n",
        {"kind": "cost"},
        COSTS,
    ),
    "bare matrix": (
        "0,1,2\n1,0,1\n2,1,0\n",
        {"kind": "cost"},
        {"costs": [[0, 1, 2], [1, 0, 1], [2, 1, 0]]},
    ),
    "points": (
        "name,x,y,weight\nDock,0,0,2\nMill,3,4,1\n",
        {},
        {"candidates": ["Dock", "Mill"], "costs": [[0, 5], [5, 0]], "voter_weights": [2, 1]},
    ),
    "points on the globe": (
        "id,Longitude,Latitude,type\nhome,0,0,voter\npole,0,90,site\n",
        {"decimals": 0},
        {"candidates": ["pole"], "costs": [[10008]]},
    ),
}
