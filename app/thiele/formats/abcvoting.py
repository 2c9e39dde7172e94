"""abcvoting's `.abc.yaml`: a `profile` of approval lists, with candidates counted from 0."""

import re
from dataclasses import replace
from typing import Any

from thiele.base.errors import InvalidInput, Place, TooLarge
from thiele.base.iterables import as_list
from thiele.base.limits import check_shape
from thiele.base.numbers import parse_non_negative, parse_whole
from thiele.election.model import numbered_candidates
from thiele.formats.json_election import parse_ballots
from thiele.formats.reading import Reading, ReadOptions

_DEEPEST = 20
_NULLS = (None, "", "null", "~")


def recognises(text: str) -> bool:
    return (
        re.search(r"^ *[\"']?(profile|num_cand)[\"']? *:", text[:20_000], re.MULTILINE) is not None
    )


def read(text: str, options: ReadOptions) -> Reading:
    file = _load(text)
    if not isinstance(file, dict) or "profile" not in file or "num_cand" not in file:
        raise InvalidInput(
            "an abcvoting file needs the keys profile and num_cand; it may be cut off"
        )
    candidates = numbered_candidates(parse_whole(file["num_cand"], "num_cand"), first=0)
    profile = [
        as_list(ballot, f"profile[{at}]")
        for at, ballot in enumerate(as_list(file["profile"], "profile"))
    ]
    # Through aliases, a short file can repeat a long ballot many times.
    check_shape(ballots=len(profile), cells=sum(map(len, profile)))
    weights = (
        [1] * len(profile)
        if file.get("voter_weights") in _NULLS
        else as_list(file["voter_weights"], "voter_weights")
    )
    if len(weights) != len(profile):
        raise InvalidInput.at("voter_weights", f"{len(weights)} weights for {len(profile)} voters")
    ballots = [
        {"approves": approved, "weight": parse_non_negative(weight, Place("voter_weights", at))}
        for at, (approved, weight) in enumerate(zip(profile, weights, strict=True))
    ]
    size = (
        None
        if file.get("committeesize") in _NULLS
        else parse_whole(file["committeesize"], "committeesize", least=1)
    )
    return Reading(
        replace(parse_ballots(ballots, "approval", candidates).election(), default_size=size)
    )


def _load(text: str) -> Any:
    """Parse the YAML into lists, mappings and text. The base loader acts on no tag and rounds no number."""
    import yaml

    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    too_deep = TooLarge(f"the YAML is nested more than {_DEEPEST} deep")
    try:
        # Building the document recurses, and parsing does not, so look at the depth first.
        depth = 0
        for event in yaml.parse(text, loader):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(
                event, yaml.CollectionEndEvent
            )
            if depth > _DEEPEST:
                raise too_deep
        return yaml.load(text, loader)
    except yaml.MarkedYAMLError as error:
        if "nesting" in (error.problem or ""):
            raise too_deep from None
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InvalidInput(f"line {line}: not valid YAML ({error.problem})") from None
    except (yaml.YAMLError, UnicodeError):
        raise InvalidInput("the file holds characters that YAML does not allow") from None
