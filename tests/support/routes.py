"""Every route of the API and the pages, so that a test of them all cannot miss a new one."""

import re
import sys

from thiele import web
from thiele.api import app


def every_route():
    """Each method with its path, such as ("GET", "/v1/meetings/{id}")."""
    found = set()
    for name, module in list(sys.modules.items()):
        if name.startswith((app.__package__, web.__package__)) and "router" in vars(module):
            for route in module.router.routes:
                found |= {(method, route.path) for method in route.methods - {"HEAD"}}
    assert ("POST", "/v1/meetings/{id}/close") in found
    return sorted(found)


def filled(path, value, **others):
    """The path with this id or token. Any other parameter is 0, unless it is given."""
    values = {"id": value, "token": value} | others
    return re.sub(r"\{(\w+)[^}]*\}", lambda name: str(values.get(name[1], 0)), path)
