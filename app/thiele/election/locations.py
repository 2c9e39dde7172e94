"""Where a client or a site is, for a map. A location never changes a cost."""

from collections.abc import Mapping
from typing import NamedTuple

from thiele.base.errors import InvalidInput, Where, quoted
from thiele.base.numbers import parse_number


class Location(NamedTuple):
    """Where a client or a site is drawn on a map. A location never changes a cost.

    Attributes:
        x: The longitude in degrees, or the x coordinate on a plane.
        y: The latitude in degrees, or the y coordinate on a plane.
        is_on_the_globe: Whether `x` and `y` are a longitude and a latitude.
    """

    x: float
    y: float
    is_on_the_globe: bool

    @classmethod
    def parse(cls, given: object, place: Where) -> "Location":
        """Read a location from its JSON form.

        That is a list [latitude, longitude], or an object with latitude and longitude, lat and lon, or
        x and y. `place` says where the value came from, for the message of an `InvalidInput`.
        """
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
        """The location as the API gives it: [latitude, longitude] on the globe, or else {"x": x, "y": y}."""
        return [self.y, self.x] if self.is_on_the_globe else {"x": self.x, "y": self.y}
