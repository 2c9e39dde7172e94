"""The Condorcet election format: parameters `#/Name: value`, then votes `tags || A > B = C ^2 * 5`."""

import re
import unicodedata
from dataclasses import replace

from thiele.base.errors import InvalidInput, quoted
from thiele.base.notices import Notices
from thiele.base.numbers import parse_whole
from thiele.election.builder import BallotBox
from thiele.election.model import make_candidates
from thiele.formats.reading import Reading, ReadOptions
from thiele.formats.text import numbered_lines

_KEYS = "candidates|number of seats|implicit ranking|weight allowed|voting methods?"
_PARAMETER = re.compile(rf"^[ \t]*+#/ *+({_KEYS}) *+:(.*)", re.IGNORECASE | re.MULTILINE)
_VOTE = re.compile(r"(/EMPTY_RANKING/ *+|[^*^,;/<|]++)(?:\^\s*+(\d++)\s*+)?(?:\*\s*+(\d++))?")


def recognises(text: str) -> bool:
    """Whether the text has a parameter, or is all votes of which some have a count or a weight.

    Plain lines such as `A > B` are left to the reader of tables.
    """
    head = text[:20_000]
    if _PARAMETER.search(head):
        return True
    lines = [bare for _, line in numbered_lines(head) if (bare := _bare(line))][:100]
    votes = [vote for line in lines if "\t" not in line and (vote := _VOTE.fullmatch(line))]
    return (
        len(votes) == len(lines)
        and any(">" in vote[1] for vote in votes)
        and any(vote[2] or vote[3] for vote in votes)
        # A first line with a lone name could be the title of a column.
        and any(sign in lines[0] for sign in ">=*^")
    )


def _bare(line: str) -> str:
    """A line without its comment and its tags."""
    return line.partition("#")[0].split("||", 1)[-1].strip()


def read(text: str, options: ReadOptions) -> Reading:
    parameters: dict[str, str] = {}
    votes: list[tuple[str, list[list[str]], int, int]] = []
    # An accent can be stored in two ways, and both must name one candidate.
    for line, content in numbered_lines(unicodedata.normalize("NFC", text)):
        place = f"line {line}"
        if found := _PARAMETER.match(content):
            key, value = found[1].lower(), found[2].partition("#")[0].strip()
            if parameters.setdefault(key, value) != value:
                raise InvalidInput.at(place, f"the parameter {quoted(found[1])} is given twice")
        elif not content.startswith("#"):
            vote = _VOTE.fullmatch(_bare(content))
            ranks = vote[1].split(">") if vote and not vote[1].startswith("/") else []
            tiers = [[name.strip() for name in rank.split("=")] for rank in ranks]
            if vote is None or not all(map(all, tiers)):
                fault = f"{quoted(content)} is not a vote such as A > B = C ^2 * 5"
                raise InvalidInput.at(place, fault)
            weight, count = (parse_whole(vote[at] or 1, place, least=1) for at in (2, 3))
            votes.append((place, tiers, count, weight))

    named = {name for _, tiers, _, _ in votes for tier in tiers for name in tier}
    listed = [name.strip() for name in parameters.get("candidates", "").split(";") if name.strip()]
    box = BallotBox("ranking", make_candidates((name, None) for name in listed or sorted(named)))
    positions = {name: at for at, name in enumerate(listed or sorted(named))}
    if named and named.isdisjoint(positions):
        raise InvalidInput("no vote names any of the candidates, which semicolons must separate")
    has_weights = _is_true(parameters, "weight allowed", default=False)
    for place, tiers, count, weight in votes:
        kept = [[positions[name] for name in tier if name in positions] for tier in tiers]
        box.check_ranked_once(kept, place)
        box.rank(kept, count, weight if has_weights else 1)

    notices = Notices()
    if others := sorted(named - set(positions)):
        text = f"{len(others):,} names on ballots are not among the candidates, and were left out"
        quotes = ", ".join(map(quoted, others[:10]))
        notices.for_owner("names-left-out", f"{text}: {quotes}.", public=f"{text}.")
    if not has_weights and any(weight != 1 for *_, weight in votes):
        text = "The weights after ^ do not count, since the file lacks `#/Weight Allowed: true`."
        notices.for_all("term-not-applied", text, term="weight")
    if not _is_true(parameters, "implicit ranking", default=True):
        text = (
            "The file turns implicit ranking off, but those whom a vote leaves out still tie last."
        )
        notices.for_all("term-not-applied", text, term="implicit ranking")
    seats = parse_whole(parameters.get("number of seats", 0), "Number of Seats")
    # The format has a default of 100 seats, which a file may state however few candidates stand.
    size = seats if 0 < seats <= len(positions) else None
    return Reading(replace(box.election(), default_size=size)).telling(*notices)


def _is_true(parameters: dict[str, str], key: str, *, default: bool) -> bool:
    value = parameters.get(key, str(default)).lower()
    if value not in ("true", "false"):
        raise InvalidInput.at(key.title(), f"{quoted(value)} is neither true nor false")
    return value == "true"
