"""Notices: what a file reader, a run or a vote has to tell its user besides the answer."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

Level = Literal["note", "caution"]


@dataclass(frozen=True)
class Notice:
    """One thing to tell. A program goes by the `code` and the `facts`, and never by the words.

    Attributes:
        code: Names the kind of notice. It stays the same from release to release.
        text: The sentence for the election's owner, which may quote their file.
        level: "caution" if the result may not be what was meant. A "note" only says what was done.
        facts: The figures and names behind the sentence, as JSON. `options` lists the reading
            options that would settle a doubt. Facts are published only if all of `text` is.
        public: The sentence for anyone else, with nothing that a voter wrote or is known by. None if
            nothing may be published.
    """

    code: str
    text: str
    level: Level = "caution"
    facts: Mapping[str, Any] = field(default_factory=dict, hash=False)
    public: str | None = None

    @classmethod
    def for_all(cls, code: str, text: str, level: Level = "caution", **facts: Any) -> "Notice":
        """A notice whose text and facts may be published as they are."""
        return cls(code, text, level, facts, public=text)

    @classmethod
    def from_public(cls, given: Mapping[str, Any]) -> "Notice":
        """A notice from the JSON of its published form, as a result holds it."""
        return cls(given["code"], given["text"], given["level"], given["facts"], given["text"])

    def published(self) -> "Notice | None":
        """The notice as anyone may see it, or None if nothing of it may be published."""
        if self.public is None:
            return None
        return (
            self if self.public == self.text else Notice.for_all(self.code, self.public, self.level)
        )

    def to_json(self) -> dict[str, Any]:
        return {
            "code": self.code,
            "level": self.level,
            "text": self.text,
            "facts": dict(self.facts),
        }


class Notices(list[Notice]):
    """Collects a file reader's notices. The method that adds a notice says who may see its text."""

    def for_all(self, code: str, text: str, level: Level = "caution", **facts: Any) -> None:
        """Add a notice that quotes no cell, heading or sheet's name, any of which may name a voter."""
        self.append(Notice.for_all(code, text, level, **facts))

    def for_owner(
        self, code: str, text: str, level: Level = "caution", *, public: str, **facts: Any
    ) -> None:
        """Add a notice that quotes the file. Anyone but the owner sees only `public`."""
        self.append(Notice(code, text, level, facts, public))


def as_fields(notices: Sequence[Notice]) -> dict[str, Any]:
    """The fields `warnings` and `notices` of a JSON document."""
    return {"warnings": list(texts(notices)), "notices": [each.to_json() for each in notices]}


def for_texts(warnings: Iterable[str], known: Iterable[Notice] = ()) -> tuple[Notice, ...]:
    """For each warning, the notice in `known` with that text.

    A warning with no such notice gets the code "other", and is never published.
    """
    by_text = {notice.text: notice for notice in known}
    return tuple(by_text.get(text) or Notice("other", text) for text in warnings)


def texts(notices: Iterable[Notice]) -> tuple[str, ...]:
    """The notices as the released field `warnings` gives them."""
    return tuple(notice.text for notice in notices)
