"""Tables of costs whose clients are also their sites."""

from thiele.formats.tables.cells import folded, is_answer
from thiele.formats.tables.propose.draft import Draft

_SHORT_NUMBER = 4
"""Clients and sites that are numbered separately may share ids of up to this many digits by chance."""


def propose_self_cost(draft: Draft) -> None:
    """Set `self_cost` to 0 if the table leaves out the cost from each place to itself, as many do.

    The option `self_cost` takes precedence.
    """
    labels = draft.having("voter")
    if draft.options.self_cost is not None:
        draft.settings["self_cost"] = draft.options.self_cost
    elif draft.settings["kind"] == "cost" and labels:
        clients = list(map(folded, labels[0].cells))
        if names := draft.having("name"):
            is_left_out = _pairs_omit_self(clients, list(map(folded, names[0].cells)))
        else:
            is_left_out = _diagonal_is_blank(draft, clients)
        if is_left_out:
            draft.settings["self_cost"] = "0"


def _pairs_omit_self(clients: list[str], sites: list[str]) -> bool:
    pairs, shared = set(zip(clients, sites, strict=True)), set(clients) & set(sites)
    if not shared or any(client == site for client, site in pairs):
        return False
    are_names = not any(each.isdigit() and len(each) <= _SHORT_NUMBER for each in shared)
    return are_names or (len(shared) > 2 and all(pair[::-1] in pairs for pair in pairs))


def _diagonal_is_blank(draft: Draft, clients: list[str]) -> bool:
    row_of, marks = {name: row for row, name in enumerate(clients)}, draft.settings.get("marks", {})
    diagonal = [
        site.cells[row_of[folded(site.title)]]
        for site in draft.having("candidate")
        if folded(site.title) in row_of
    ]
    return len(diagonal) > 1 and not any(is_answer(c) and marks.get(c) != "blank" for c in diagonal)
