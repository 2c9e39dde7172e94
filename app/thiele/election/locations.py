"""Where a client or a site is, for a map. A location never changes a cost."""

from collections.abc import Mapping
from typing import NamedTuple

from thiele.base.errors import InvalidInput, Where, quoted
from thiele.base.numbers import parse_number


class Location(NamedTuple):
    x: float
    y: float
    is_on_the_globe: bool
    """If so, x is the longitude and y the latitude."""

    @classmethod
    def parse(cls, given: object, place: Where) -> "Location":
        """From [latitude, longitude] or an object with those two, or with x and y."""
        if isinstance(given, Mapping) and set(given) == {"x", "y"}:
            return cls(
                float(parse_number(given["x"], place)),
                float(parse_number(given["y"], place)),
                False,
            )
        for names in (("latitude", "longitude"), ("lat", "lon")):
            if isinstance(given, Mapping) and set(given) == set(names):
                given = [given[name] for name in names]
        if not isinstance(given, list | tuple) or len(given) != 2:
            raise InvalidInput.at(
                place, f"{quoted(given)} is neither [latitude, longitude] nor {{x, y}}"
            )
        latitude, longitude = (float(parse_number(each, place)) for each in given)
        if abs(latitude) > 90 or abs(longitude) > 360:
            raise InvalidInput.at(
                place, f"{quoted(given)} is not a latitude and a longitude; or give {{x, y}}"
            )
        return cls(longitude, latitude, True)

    def to_json(self) -> list[float] | dict[str, float]:
        return [self.y, self.x] if self.is_on_the_globe else {"x": self.x, "y": self.y}
