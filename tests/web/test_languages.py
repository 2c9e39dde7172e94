"""What voters and the public read is translated, and nothing else is."""

import re
from collections import Counter
from contextlib import contextmanager
from fractions import Fraction
from functools import cache
from html.parser import HTMLParser

import httpx
import pytest
from babel.dates import get_day_names, get_month_names
from playwright.sync_api import expect

from scripts import catalogues
from tests.support.pages import about_scripts, assert_accessible, checked_outcome, watched_page
from tests.support.runs import succeeded
from tests.support.votes import answer, counted, open_meeting
from tests.web.test_ballot import press
from thiele.base.effort import PYTHON_STEP, SMALL
from thiele.base.languages import best_of, messages_of_scripts, ngettext, speaking
from thiele.wording import figures, letters

# Users' own texts are in Greek, so that every Latin word on a page is the service's.
NAMES = ["Άλφα", "Βήτα", "Γάμμα", "Δέλτα"]
A, B, C, D = NAMES
PROJECTS = [
    {"id": id_, "cost": cost} for id_, cost in zip(NAMES, (6000, 5000, 2000, 900), strict=True)
]
QUESTIONS = [
    {"name": "Ένα", "candidates": NAMES, "max_approvals": 2, "terms": {"size": 2, "tie_seed": "ζ"}},
    {"name": "Δύο", "kind": "ranking", "candidates": NAMES, "terms": {"size": 1, "rule": "stv"}},
    {"name": "Τρία", "kind": "utility", "candidates": NAMES, "terms": {"size": 2}},
    {
        "name": "Έξι",
        "candidates": PROJECTS,
        "terms": {"budget": 9000, "size": {}, "rule": "equal-shares"},
    },
    {"name": "Επτά", "motion": {"threshold": "2/3"}},
]
MARKS = {"c0": "1", "q1c1": "1", "q2c0": "3", "q3c0": "1", "q4choice": "yes"}
APPROVALS = [
    {"approves": marks, "count": count}
    for marks, count in (([A, B, C], 1200), ([A, B], 100), ([D], 900), ([C], 1))
]
SEATS, BUDGET = ({"candidates": each, "ballots": APPROVALS} for each in (NAMES, PROJECTS))
RANKINGS = [
    {"ranking": NAMES[at:] + NAMES[:1] * (at > 0), "count": (9, 3, 2, 2)[at]} for at in range(4)
]
SITES = {
    "candidates": [
        {"id": id_, "capacity": 3, "location": {"x": at, "y": at % 2}}
        for at, id_ in enumerate(NAMES)
    ],
    "costs": [[0, 5, 6, 9], [4, 0, 7, 9], [1, 8, 2.5, 9], [3, 3, 3, 1]],
    "voter_locations": [{"x": at, "y": 1} for at in range(4)],
}
RUNS = {
    "pav": {"election": SEATS, "size": 3},
    "tie": {
        "election": SEATS,
        "size": 1,
        "priority": [B],
        "quotas": [{"candidates": [C], "max": 0}],
    },
    "shares": {"election": BUDGET, "budget": 9000, "rule": "equal-shares"},
    "greedy": {"election": BUDGET, "budget": 9000, "rule": "greedy:min_votes=1000"},
    "stv": {"election": {"candidates": NAMES, "ballots": RANKINGS}, "size": 2, "rule": "stv"},
    "sites": {"election": SITES, "size": 2, "rule": "k-median", "capacities": True},
    "covering": {"election": SITES, "size": 2, "radius": 2},
}


@cache
def in_the_source():
    return catalogues.messages()


def forms(text):
    return [text] if isinstance(text, str) else list(text)


def placeholders(text):
    return set(re.findall(r"%(?:\(\w+\)s|%?)", text))


def markup(text):
    """A straight quotation mark would end an attribute, and templates do not escape messages."""
    return Counter(re.findall(r'<[^>]*>|[<>"&]', text))


@pytest.mark.parametrize("code", catalogues.TRANSLATED)
def test_a_catalogue_is_current_and_complete_with_the_same_placeholders_and_tags(code):
    catalogue = catalogues.updated(catalogues.read(code), in_the_source())
    is_current = catalogues.path_of(code).read_text("utf-8") == catalogues.text_of(catalogue)
    assert is_current, "run scripts/translations"
    assert catalogues.untranslated(catalogue) == []
    for message in filter(lambda each: each.id, catalogue):
        english = forms(message.id)
        for at, text in enumerate(forms(message.string)):
            # A singular may say "one" in words.
            spared = {"%(num)s"} if message.pluralizable and at == 0 else set()
            assert placeholders(text) | spared == placeholders(english[-1]) | spared, text
            assert markup(text) == markup(english[-1]), text


def test_no_two_messages_share_a_key():
    """gettext finds a plural by its singular alone."""
    keys = Counter(forms(id_)[0] for id_ in in_the_source())
    assert [key for key, uses in keys.items() if uses > 1] == []


def words_of(text):
    without_codes = re.sub(r"https?://\S+|%\(\w+\)s|<[^>]*>", " ", text)
    return {word for word in re.findall(r"[^\W\d_]+", without_codes.lower()) if word.isascii()}


@cache
def polish_words():
    texts = [text for each in catalogues.read("pl") if each.id for text in forms(each.string)]
    dates = [*get_day_names(locale="pl").values(), *get_month_names(locale="pl").values()]
    return words_of(" ".join((*texts, *dates, "UTC")))


class Prose(HTMLParser):
    """What a reader sees or hears, but for code and for what is marked as being in English."""

    def __init__(self, page):
        super().__init__()
        self.texts, self._skipped = [], []
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if self._skipped:
            self._skipped += [tag] * (tag == self._skipped[0])
        elif tag in ("script", "style", "code") or (tag != "html" and given.get("lang") == "en"):
            self._skipped = [tag]
        else:
            spoken = ("aria-label", "title", "placeholder", "alt", "data-label")
            self.texts += filter(None, map(given.get, spoken))

    def handle_endtag(self, tag):
        if tag in self._skipped:
            self._skipped.pop()

    def handle_data(self, data):
        if not self._skipped:
            self.texts.append(data)


def not_in_polish(page):
    """The texts with a word that no Polish message has."""
    assert '<html lang="pl">' in page
    return [text.strip() for text in Prose(page).texts if words_of(text) - polish_words()]


def test_an_untranslated_text_is_noticed():
    page = """<html lang="pl"><p>Wynik<b title="Close">Votes</b></p><p lang="en">A note</p>Back"""
    assert not_in_polish(page + "</html>") == ["Close", "Votes", "Back"]


@contextmanager
def reader(server, languages="pl"):
    headers = {"Accept-Language": languages, "Accept": "text/html"}
    with httpx.Client(
        base_url=server.url, headers=headers, follow_redirects=True, trust_env=False, timeout=60
    ) as client:
        yield client


def shared_run(api, body):
    """The run's id and its link."""
    started = api.post("/v1/committees", json=body)
    assert started.is_success, started.text
    id_ = succeeded(api, started.headers["location"])["id"]
    return id_, api.post(f"/v1/committees/{id_}/share").json()["url"]


@about_scripts
def test_every_page_of_a_meeting_and_its_check_are_translated(api, server, browser, tmp_path):
    voters = [
        {"label": name, "weight": weight} for name, weight in zip(NAMES, (2, 1, 1, 1), strict=True)
    ]
    details = {
        "name": "Ωμέγα",
        "organiser": "Ψι",
        "contact": "Χι",
        "receipts": True,
        "quorum": "1/2",
    }
    path, tokens = open_meeting(api, voters, QUESTIONS, closes_at="2099-01-01T12:00:00Z", **details)
    own, _, late, _ = (f"/vote/{token}" for token in tokens)
    answer(
        api, tokens[1], {"approves": [B]}, {"ranking": [A]}, {"scores": {}}, {"approves": [D]}, "no"
    ).raise_for_status()
    with reader(server) as voter:
        pages = {"ballot": voter.get(own)}
        wrong = {"c0": "1", "c1": "1", "c2": "1", "q1c0": "2", "q2c0": "999"}
        pages["faults"] = press(voter, pages["ballot"], "review", **wrong)
        for change in ({"withdraw": C}, {"rename": {"id": D, "name": "Θήτα"}}):
            api.post(f"{path}/amendments", json={"question": 0} | change).raise_for_status()
        pages["amended"] = press(voter, pages["ballot"], "review", **MARKS)
        pages["review"] = press(voter, voter.get(own), "review", **MARKS)
        pages["cast"] = press(voter, pages["review"], "cast")
        receipts = re.search(r'id="receipts-link"[^>]*href="([^"]+)"', pages["cast"].text)[1]
        pages |= {"used": voter.get(own), "no receipts yet": voter.get(receipts)}
        api.post(f"{path}/close").raise_for_status()
        counted(api, path)
        link = api.post(f"{path}/share").json()["url"]
        others = [
            own,
            late,
            receipts,
            link,
            f"{link}/questions/1",
            "/check",
            "/vote/x",
            "/shared/x",
        ]
        pages |= {address: voter.get(address) for address in others}
        (file := tmp_path / "result.html").write_bytes(voter.get(f"{link}/result.html").content)
    assert [page.status_code for page in pages.values()] == [200, 422, *[200] * 11, 404, 404]
    assert {
        name: found for name, page in pages.items() if (found := not_in_polish(page.text))
    } == {}

    # The saved file keeps the language of its page, whatever the browser that opens it prefers.
    with watched_page(browser, file.as_uri(), viewport={"width": 360, "height": 700}) as page:
        page.goto(file.as_uri())
        expect(checked_outcome(page)).to_contain_text("Sprawdzono na tym urządzeniu")
        assert not_in_polish(page.content()) == []
        assert_accessible(page)


@pytest.mark.parametrize("name", RUNS)
def test_a_shared_result_is_translated(api, server, name):
    _, link = shared_run(api, RUNS[name])
    with reader(server) as visitor:
        # The saved file waits for the explanation, which the page then has too.
        for address in (f"{link}/result.html", link):
            assert not_in_polish(visitor.get(address).raise_for_status().text) == []


def test_files_the_api_and_the_organisers_pages_stay_english(api, server):
    id_, link = shared_run(api, RUNS["pav"])
    german = {"Accept-Language": "de"}
    with reader(server, "de") as visitor:
        page, table = visitor.get(link).text, visitor.get(f"{link}/result.csv").text
    assert all(text in page for text in ("3 von 4 Kandidierenden", ">1.300<", "Sprachmodell"))
    assert table == api.get(f"/runs/{id_}/result.csv", headers=german).text
    assert "Not elected" in table
    for address in ("/", f"/runs/{id_}", f"/runs/{id_}/result.html"):
        page = api.get(address, headers=german).text
        assert ('<html lang="en">' in page, "language model" in page) == (True, False)


def test_the_organisers_choice_comes_before_the_browsers(api, server):
    path, [token] = open_meeting(api, 1, language="fr")
    with reader(server, "de") as voter:
        assert "Relire mon bulletin" in voter.get(f"/vote/{token}").text
        answer(api, token, {"approves": ["ash"]}, "yes").raise_for_status()
        api.post(f"{path}/close")
        counted(api, path)
        link = api.post(f"{path}/share").json()["url"]
        for address in (link, f"{link}/result.html", f"{link}/questions/1"):
            assert "2 candidats sur 3 sont élus" in voter.get(address).text
    assert "2 of 3 candidates are elected" in api.get(f"{path[3:]}/result").text


def test_a_page_that_a_request_process_makes_is_translated_too(api, server):
    # Adding up so many candidates' votes counts as large work.
    ids = [f"{A}{at}" for at in range(SMALL // (5 * PYTHON_STEP) + 1)]
    election = {"candidates": ids, "ballots": [ids[:1]]}
    _, link = shared_run(api, {"election": election, "size": 1, "rule": "av", "max_ties": 0})
    with reader(server) as visitor:
        assert not_in_polish(visitor.get(link).text) == []


@pytest.mark.parametrize(
    ("header", "language"),
    [
        ("de-CH,de;q=0.9,en;q=0.8", "de"),
        ("it, FR-ca ; q=0.5, es;q=0.4", "fr"),
        ("en;q=0.3,pl;q=0.7", "pl"),
        ("es-419,pl", "es"),
        ("de;q=0, *", None),
        ("de;q=much,;;,pl;q=0.1", "pl"),
        ("", None),
    ],
)
def test_the_browsers_best_rated_language_is_taken(header, language):
    assert best_of(header) == language


def test_numbers_and_plurals_follow_the_language():
    with speaking("pl"):
        seats = [ngettext("%(num)s seat", "%(num)s seats", number) for number in (1, 2, 5, 12, 22)]
        assert seats == ["1 mandat", "2 mandaty", "5 mandatów", "12 mandatów", "22 mandaty"]
    with speaking("de"):
        said = figures.money("2469/2", "EUR"), figures.percent(Fraction(2, 3)), figures.figure(0.25)
        assert said == ("1.234,50 EUR", "67\xa0%", "0,25")
    of_scripts = messages_of_scripts("pl")
    assert of_scripts["Method of Equal Shares"] == "Metoda równych udziałów"
    assert of_scripts["%(num)s project is funded."]["few"] == "Sfinansowano %(num)s projekty."


@pytest.mark.parametrize("kind", ["invitation", "reminder", "result"])
def test_a_mail_is_translated(kind):
    announcement = {"title": A, "organiser": B, "contact": C}
    with speaking("pl"):
        mail = letters.letter(kind, announcement, name=D, link="", closes_at="2099-01-01T12:00:00Z")
    assert words_of(" ".join(mail)) - polish_words() == set()
