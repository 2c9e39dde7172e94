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
