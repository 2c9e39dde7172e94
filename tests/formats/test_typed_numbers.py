"""A number that a person types is refused if it can be read in two ways."""

import json
import random
import re
from fractions import Fraction

import pytest

import thiele
from thiele.cli.main import main
from thiele.formats.typed_numbers import plain
from thiele.web import typed_lists, typed_voters

PLAIN = ["20000", "2.5", "2.50", "0.125", ".125", "1.3750", "1234.567", "1/3", "1e3", " 7 ", ""]
DOUBTFUL = ["20.000", "2,500", " 1.375", "+999.999", "$20,000", "15 min", "1:05"]
WRITTEN = {
    "20 000": "20000",
    "1.000.000": "1000000",
    "2,5": "2.5",
    "1'000.50": "1000.5",
    "€12k": "12000",
}
PARKS = {
    "candidates": [{"id": "pond", "cost": 12000}, {"id": "path", "cost": 15}],
    "ballots": [["pond"], ["pond", "path"]],
}


@pytest.mark.parametrize("text", PLAIN)
def test_a_number_with_one_reading_passes(text):
    assert plain(text, "budget") == text or Fraction(plain(text, "budget")) == Fraction(text)


@pytest.mark.parametrize("text", WRITTEN)
def test_a_number_is_read_as_a_tables_cell_is(text):
    assert plain(text, "budget") == WRITTEN[text]


def test_a_flag_takes_grouping_and_money_signs(parks, capsys):
    assert main(["elect", parks, "--budget", "€12 015", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["spent"] == 12015


@pytest.mark.parametrize("text", DOUBTFUL)
def test_a_refusal_quotes_what_was_typed(text):
    with pytest.raises(thiele.InvalidInput, match=f"budget: .*{re.escape(text.strip())}"):
        plain(text, "budget")


def test_the_two_spellings_that_are_offered_pass_and_mean_the_two_readings():
    rng = random.Random(0)
    for _ in range(200):
        whole, rest = rng.randint(1, 999), rng.choice([0, 500, 50, rng.randrange(1000)])
        with pytest.raises(thiele.InvalidInput) as refusal:
            plain(f"{whole}{rng.choice('.,')}{rest:03}", "budget")
        offered = re.search(r"Write (\S+) or (\S+),", str(refusal.value)).groups()
        larger = 1000 * whole + rest
        assert list(map(Fraction, offered)) == [larger, Fraction(larger, 1000)]
        for each in offered:
            plain(each, "budget")


def test_pasted_weights_and_counts():
    with pytest.raises(thiele.InvalidInput, match=r"line 2: the weight: .* Write 2500 or 2.5,"):
        typed_voters.read({"voters": "Ada\t1\nBo\t2.500", "have_weights": True})
    with pytest.raises(thiele.InvalidInput, match="Write 1000 or 1,"):
        typed_voters.read({"count": "1.000"})
    listed = typed_voters.read({"voters": "Ada | 2500\nBo | 2.5", "have_weights": True})
    assert [each.weight for each in listed.voters] == [2500, Fraction(5, 2)]


@pytest.mark.parametrize("costs", [("1.500", "99.50"), ("€1,500", "€99,50")])
def test_a_typed_cost_never_turns_into_a_decimal_because_of_another_line(costs):
    with pytest.raises(thiele.InvalidInput, match=r"line 1, the cost: .* Write 1500 or 1.5,"):
        typed_lists.candidates("Pond | {}\nSign | {}".format(*costs), have_costs=True)


@pytest.fixture
def parks(tmp_path):
    (path := tmp_path / "parks.json").write_text(json.dumps(PARKS))
    return str(path)


@pytest.mark.parametrize(
    "arguments",
    [
        "elect --budget 20.000",
        "elect --budget 20,000",
        "elect -k 1.000",
        "elect --max-size 1.000",
        "elect --budget 20 --rule equal-shares:step=1.000",
        "elect -k 1 --spend pond::20.000",
        "elect -k 1 --quota pond:1.000:",
        "elect -k 1 --rule greedy:min_votes=1.000,skip=false",
        "compare --budget 20.000",
        "compare -k 1 --rules av,greedy:min_votes=1.000",
        "audit --members pond -k 1.000",
    ],
)
def test_a_flag_is_typed(arguments, parks, capsys):
    assert main([*arguments.split(), parks]) == 1
    assert "can be read in two ways" in capsys.readouterr().err


def test_flags_that_scripts_write_with_three_decimals_keep_their_meaning(parks):
    flags = "-k 1 --gap 1.000 --time-limit 90.000 --rule owa:1.000,0.500"
    assert main(["elect", parks, *flags.split()]) == 0


def test_a_distance_with_three_decimals_keeps_its_meaning_with_a_warning(tmp_path, capsys):
    (path := tmp_path / "times.json").write_text('{"costs": [[1, 9], [9, 1]]}')
    assert main(["elect", str(path), "-k", "fewest", "--radius", "1.500"]) == 0
    printed = capsys.readouterr()
    assert "2 sites" in printed.out
    assert "--radius is read as a decimal point" in printed.err


def test_a_programs_number_is_exact():
    result = thiele.elect(PARKS, budget="20.000", rule="greedy")
    assert (result.request.budget, result.members) == (20, ("path",))
