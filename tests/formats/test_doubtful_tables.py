"""Tables of ballots and of costs that invite a misreading: each is read right, asked about or doubted."""

import pytest

import thiele


def read(text, **options):
    """The text has | for each line break. The reading's layout must repeat the reading."""
    data = text.replace("|", "\n").encode()
    reading = thiele.read(data, **options)
    assert thiele.read(data, layout=reading.layout).election.sha256 == reading.election.sha256
    return reading


def cautions(reading):
    return " ".join(each.text for each in reading.election.notices if each.level == "caution")


@pytest.mark.parametrize("title", ["zip", "Postcode", "ward", "zone", "ID", ""])
def test_numbers_that_label_the_rows_are_the_clients_ids(title):
    reading = read(f"{title},Quay,Barn|30,4,9|10,8,3|20,6,7", kind="cost")
    assert reading.election.voters == ("30", "10", "20")
    assert reading.totals == {"Quay": 18, "Barn": 19}


@pytest.mark.parametrize(
    "rows",
    [
        ["24103,4,9", "10115,8,3", "80331,6,7"],
        [f"{zone},{zone * 3 % 17},{zone * 5 % 23}" for zone in (14, 11, 18, 12, 13, 17, 15, 16)],
        [f"{zone},{zone % 7}.5,{zone % 5}.25" for zone in (4, 31, 18, 2, 53, 27, 9, 40)],
    ],
)
def test_numbers_that_cannot_be_costs_name_the_clients_under_any_title(rows):
    reading = read("|".join(["Gebiet,Quay,Barn", *rows]), kind="cost")
    assert reading.election.voters == tuple(row.split(",")[0] for row in rows)
    assert reading.election.ids == ("Quay", "Barn")


def test_a_first_column_that_may_be_a_site_is_counted_and_named():
    text = "Gebiet,Quay,Barn|13,14,29|8,28,13|30,16,27"
    assert "'Gebiet'" in cautions(read(text, kind="cost"))
    reading = read(text, kind="cost", voter_column="Gebiet")
    assert (reading.election.voters, cautions(reading)) == (("13", "8", "30"), "")


COST, RANKING, APPROVAL = {"kind": "cost"}, {"kind": "ranking"}, {"kind": "approval"}
UTILITY = {"kind": "utility"}
NEAR = "1,7,2.5,1|1,8,6.5,2|2,8,1.5,1|2,7,9.5,2|3,7,3.5,1|3,8,4.5,2"
RANKED = {"Fir": 5, "Ivy": 3, "Yew": 1}
READ = {
    "a rank beside the cost": (
        f"OriginID,DestinationID,Total_Metres,DestinationRank|{NEAR}",
        COST,
        {"7": 15.5, "8": 12.5},
    ),
    "a titled rank beside the cost": (
        "from,to,rank,Weg|P,Quay,1,4|P,Barn,2,9|R,Quay,2,8|R,Barn,1,3",
        COST,
        {"Quay": 12, "Barn": 12},
    ),
    "ids of three digits": (
        "id;vote|a;211,204|b;204|c;219,211,204",
        APPROVAL,
        {"204": 3, "211": 2, "219": 1},
    ),
    "ids of mixed lengths": (
        "id;vote|a;4,211|b;211,4|c;9,211",
        APPROVAL,
        {"4": 2, "9": 1, "211": 3},
    ),
    "round ids": ("id;vote|a;100,200|b;200|c;300,100", APPROVAL, {"100": 2, "200": 2, "300": 1}),
    "amounts as options": ("id;vote|a;1,000|b;2,500|c;1,000", APPROVAL, {"1,000": 2, "2,500": 1}),
    "a printed list": ("id;p|a;[4, 5]|b;[5]|c;[]", {}, {"4": 1, "5": 2}),
    "a list with spaces": ("id;p|a;[4 5]|b;[5]|c;[5 6]", {}, {"4": 1, "5": 3, "6": 1}),
    "quoted names": ("id;p|a;['Fir', 'Ivy, Jr']|b;['Fir']", {}, {"Fir": 2, "Ivy, Jr": 1}),
    "lists cut at commas": ("[4, 5]|[5, 6]|[4]|[4, 5, 6]", APPROVAL, {"4": 3, "5": 3, "6": 2}),
    "ranks in a cell": ("id,x|a,1. Fir 2. Ivy 3. Yew|b,2. Fir 1. Ivy|c,1. Fir 2. Yew", {}, RANKED),
    "ranks after names": (
        "id;x|a;Fir (1), Ivy (2)|b;Ivy (1), Fir (2)|c;Fir (1)",
        {},
        {"Fir": 2, "Ivy": 1},
    ),
    "ranks cut at commas": (
        "1. Fir, 2. Ivy|1. Ivy, 2. Fir|1. Fir, 2. Ivy",
        RANKING,
        {"Fir": 2, "Ivy": 1},
    ),
    "numbered options": ("id;x|a;1. Fir, 2. Ivy|b;2. Ivy", {}, {"1. Fir": 1, "2. Ivy": 2}),
    "a write-in": (
        "id;x|a;Fir, Ivy|b;Ivy, my aunt|c;Fir|d;Ivy",
        {},
        {"Fir": 2, "Ivy": 3, "my aunt": 1},
    ),
    "an option that goes on": (
        "id;x|a;Fir, Yes, gladly|b;Fir|c;Yes, gladly",
        {},
        {"Fir": 2, "Yes, gladly": 2},
    ),
    "labelled ranks": (
        "v,Fir,Ivy,Yew|a,1 (top),2,3 (last)|b,2,1 (top),3 (last)|c,1 (top),3 (last),2",
        RANKING,
        RANKED,
    ),
    "wordy ranks": (
        "v,Fir,Ivy,Yew|a,Best (1),2,Worst (3)|b,2,Best (1),Worst (3)",
        RANKING,
        {"Fir": 3, "Ivy": 3, "Yew": 0},
    ),
    "a star for no rank": (
        "v,Fir,Ivy,Yew|a,1,*,*|b,2,1,*|c,*,1,*",
        RANKING,
        {"Fir": 3, "Ivy": 4, "Yew": 0},
    ),
    "a zero for no rank": (
        "v,Fir,Ivy,Yew|a,1,0,0|b,2,1,3|c,0,1,0",
        RANKING,
        {"Fir": 3, "Ivy": 4, "Yew": 0},
    ),
    "labelled scores": ("v,Fir,Ivy|a,5 - great,2|b,3,5 - great", UTILITY, {"Fir": 8, "Ivy": 7}),
    "lines of numbers": ("31,52,77|52,31|77", APPROVAL, {"31": 2, "52": 2, "77": 2}),
    "numbers below a title": ("votes|31,52|52,77|31", APPROVAL, {"31": 2, "52": 2, "77": 1}),
    "the voter's own group": (
        "Club,1st choice,2nd choice|Fir,Ivy,Yew|Ivy,Fir,Yew|Yew,Fir,Ivy",
        RANKING,
        {"Fir": 4, "Ivy": 3, "Yew": 2},
    ),
    "places without themselves": ("from,to,km|P,Q,4|Q,P,5", {}, {"P": 5, "Q": 4}),
    "numbered places": (
        "from,to,km|1,2,4|2,1,4|2,3,1|3,2,1",
        {"missing_cost": 50},
        {"1": 54, "2": 5, "3": 51},
    ),
    "a blank diagonal": (",P,Q|P,,4|Q,5,-", COST, {"P": 5, "Q": 4}),
    "a given cost to itself": (",P,Q|P,,4|Q,5,", COST | {"self_cost": "0.5"}, {"P": 5.5, "Q": 4.5}),
    "demand with a unit": (
        "zone,Demand (kg),Quay,Barn|P,10,4,9|R,20,8,3",
        COST,
        {"Quay": 200, "Barn": 150},
    ),
    "demand above the sites": (
        ",P,R|Demand,10,20|Quay,4,8|Barn,9,3",
        COST,
        {"Quay": 200, "Barn": 150},
    ),
    "a client named like a total": (
        "zone,Quay,Barn|P,4,9|R,8,3|Total Tools,5,5",
        COST,
        {"Quay": 17, "Barn": 17},
    ),
    "a voter called Price": ("v,Fir,Ivy|Price,5,4|Lee,1,2", UTILITY, {"Fir": 6, "Ivy": 6}),
    "SurveyMonkey as lists": (
        "Respondent ID,Start Date,Who?,,|,,Fir,Ivy,Yew|71,03/01/2026,Fir,Ivy,|72,03/01/2026,,Ivy,Yew",
        APPROVAL | {"shape": "lists", "header": True},
        {"Yew": 1, "Fir": 1, "Ivy": 2},
    ),
}


@pytest.mark.parametrize("case", READ)
def test_strong_evidence_needs_no_question(case):
    text, options, totals = READ[case]
    assert read(text, **options).totals == totals


SUMMED = "v,Fir,Ivy,Yew|a,1,2,3|b,2,2,4|c,4,1,5|d,3,2,5"
NUMBERED = "Fir,Ivy,Yew|2,3|3|3,1|1,2,3"
ASKED = {
    "pairs of ids": (
        f"SRC,NBR,D,K|{NEAR}",
        COST,
        {"shape": "long", "voter_column": "SRC"},
        {"7": 15.5, "8": 12.5},
    ),
    "two measures": (
        "OriginID,DestinationID,Total_Walk,Total_Ride|1,7,4,1|1,8,9,2|2,7,3,6|2,8,5,1",
        COST,
        {"value_column": "Total_Walk"},
        {"7": 7, "8": 14},
    ),
    "pairs with no header": (
        "P,Quay,4|P,Barn,9|R,Quay,8|R,Barn,2",
        COST,
        {"voter_column": "column 1"},
        {"Quay": 12, "Barn": 11},
    ),
    "counts after ids": (
        "p,9,Fir,Ivy|q,4,Ivy,Fir|r,2,Fir,Ivy",
        RANKING,
        {"weight_column": "column 2"},
        {"Fir": 11, "Ivy": 4},
    ),
    "counts before ids": (
        "9,p,Fir,Ivy|4,q,Ivy,Fir|2,r,Fir,Ivy",
        RANKING,
        {"weight_column": "column 1"},
        {"Fir": 11, "Ivy": 4},
    ),
    "counts at the end": (
        "Fir,Ivy,9|Ivy,Fir,4",
        RANKING,
        {"weight_column": "column 3"},
        {"Fir": 9, "Ivy": 4},
    ),
    "candidates' numbers": (NUMBERED, RANKING, {"shape": "lists"}, {"Fir": 3, "Ivy": 3, "Yew": 5}),
    "lines of small numbers": (
        "1,2,3|2,3|1|3,1",
        RANKING,
        {"shape": "lists"},
        {"1": 5, "2": 3, "3": 3},
    ),
    "lists or numbers": (
        "id;vote|a;211,204|b;219",
        {},
        {"kind": "approval"},
        {"204": 1, "211": 1, "219": 1},
    ),
    "demand in other words": (
        "zone,Quay,Barn,Weekly demand|P,4,9,10|R,8,3,20",
        COST,
        {"weight_column": "Weekly demand"},
        {"Quay": 200, "Barn": 150},
    ),
    "a sum at the edge": (SUMMED, UTILITY, {"sums": "skip"}, {"Fir": 10, "Ivy": 7}),
    "a sum in the middle": (
        "v,Fir,Yew,Ivy|a,1,3,2|b,2,4,2|c,4,5,1|d,3,5,2",
        UTILITY,
        {"sums": "count"},
        {"Fir": 10, "Yew": 17, "Ivy": 7},
    ),
    "a row that adds up": (
        "v,Fir,Ivy,Yew|a,5,0,1|b,1,1,0|c,0,2,1|Dee,6,3,2",
        UTILITY,
        {"sums": "skip"},
        {"Fir": 6, "Ivy": 3, "Yew": 2},
    ),
}


@pytest.mark.parametrize("case", ASKED)
def test_the_first_answer_to_each_question_gives_the_right_reading(case):
    text, options, answers, totals = ASKED[case]
    for option, answer in answers.items():
        with pytest.raises(thiele.Ambiguous) as question:
            read(text, **options)
        assert (question.value.option, question.value.choices[0]) == (option, answer)
        options = options | {option: answer}
    assert read(text, **options).totals == totals


def test_the_other_answers_give_the_other_readings():
    assert read(SUMMED, kind="utility", sums="count").totals["Yew"] == 17
    assert read(NUMBERED, kind="ranking", shape="grid").totals["Fir"] == 7
    assert len(read(f"SRC,NBR,D,K|{NEAR}", kind="cost", shape="grid").totals) == 4
    counted = "p,9,Fir,Ivy|q,4,Ivy,Fir|r,2,Fir,Ivy"
    assert read(counted, kind="ranking", weight_column="none").totals == {"Fir": 2, "Ivy": 1}


@pytest.mark.parametrize(
    "text",
    [
        "Works,P,R,Supply,Fixed cost|Quay,4,8,50,700|Barn,9,3,40,600|Demand,10,20,,",
        "Works,P,R,Daily_Capacity,Rent|Quay,4,8,50,700|Barn,9,3,40,600|Demand (t),10,20,,",
        "zone,Quay,Barn,demand|P,4,9,10|R,8,3,20|Capacity (t),50,40,|Yearly fixed cost,700,600,",
    ],
)
def test_a_transport_table_gives_demand_capacities_and_opening_costs(text):
    reading = read(text, kind="cost")
    assert reading.totals == {"Quay": 200, "Barn": 150}
    assert [(c.capacity, c.cost) for c in reading.election.candidates] == [(50, 700), (40, 600)]


@pytest.mark.parametrize(
    "text",
    [
        "voter,Pond,Path|Cost,800,250|a,x,|b,x,x",
        "voter,Pond,Path|a,1,0|b,1,1|Price (EUR),800,250",
        "Project,Cost,Ann,Bo|Pond,800,x,x|Path,250,,x",
    ],
)
def test_a_row_of_costs_among_ballots_gives_the_projects_costs(text):
    reading = read(text)
    assert reading.totals == {"Pond": 2, "Path": 1}
    assert [each.cost for each in reading.election.candidates] == [800, 250]


@pytest.mark.parametrize(
    "costs", ["12.000;2.500", "12,000;2,500", "$12,000.00;$2,500.00", "12 000 €;2500 €"]
)
def test_a_row_of_costs_has_its_own_way_to_write_numbers(costs):
    election = read(f"voter;Pond;Path|Cost;{costs}|a;x;|b;x;x").election
    assert [each.cost for each in election.candidates] == [12_000, 2500]


@pytest.mark.parametrize("options", [{}, APPROVAL, UTILITY])
def test_a_table_of_results_is_refused_unless_it_is_meant_as_a_tally(options):
    text = "Candidate,Party,Votes|Fir,Red,12|Ivy,Blue,7|Yew,Red,3"
    with pytest.raises(thiele.InvalidInput, match="table of results"):
        read(text, **options)
    assert read("Candidate,Votes|Fir,12|Ivy,7", weight_column="Votes").totals == {
        "Fir": 12,
        "Ivy": 7,
    }


@pytest.mark.parametrize(
    ("text", "options", "named"),
    [
        ("id;x|a;A, B|b;C, D|c;E, F|d;G, A|e;H", APPROVAL, "named only once"),
        ("Fir,Ivy,Yew,20|Ivy,Fir,15|Yew,7", RANKING, "'20'"),
        ("Fir,Ivy x4|Ivy,Fir x3|Fir,Ivy", RANKING, "'Ivy x4'"),
        ("Ann,Fir|Ann,Ivy|Bo,Fir|Cy,Yew|Cy,Ivy", APPROVAL, "`voter_column`"),
        ("zone,Quay,Near zone ID,Barn|P,4,7,9|R,8,7,3", COST, "'Near zone ID'"),
        ("from,to,km,toll|P,Quay,4,30|R,Quay,8,20", COST, "'toll'"),
        ("from,to,km|1,2,4|2,3,1|1,3,7", {"missing_cost": 50}, "`self_cost`"),
        ("Best,1st choice,2nd choice,Club|7,Fir,Ivy,Yew|9,Ivy,Yew,Fir", APPROVAL, "'Club'"),
    ],
)
def test_a_doubt_is_named_in_a_caution(text, options, named):
    assert named in cautions(read(text, **options))


def test_notices_about_costs_speak_of_clients_sites_and_demand():
    for text in (
        "Ort,Quay,Barn,demand|P,4,9,10|R,8,3,20",
        "from,to,km,demand|P,Quay,4,3|R,Quay,8,2",
    ):
        said = " ".join(read(text, kind="cost").election.warnings)
        assert "clients' demand" in said
        assert [word for word in ("voter", "candidate") if word in said] == []
