"""Exact distances between points, and finding the sites near a voter without measuring them all."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from thiele.certificate.verify.parsing import integers, need, only_keys, positive

Point = tuple[int, ...]

EARTH_RADIUS_MM = 6_371_008_800
ONE = 1 << 64
PI = 57952155664616982739  # Pi times ONE, rounded down.
# The most sites in a leaf. Measuring this many takes about as long as going one level down the tree.
LEAF_SITES = 24


def sine(angle: int, degree: int) -> int:
    """ONE times the sine of `angle` / `degree` degrees, by twelve terms of its series."""
    angle = (angle + 90 * degree) % (360 * degree)
    angle = min(angle, 360 * degree - angle) - 90 * degree
    x = angle * PI // (180 * degree)
    square, series = x * x // ONE, ONE
    for n in range(22, 0, -2):
        series = ONE - series * square // (ONE * n * (n + 1))
    return x * series // ONE


def in_space(point: Point, degree: int) -> Point:
    """A latitude and a longitude as millimetres from the centre of the Earth."""
    latitude, longitude = point
    ring = sine(latitude + 90 * degree, degree)
    x, y = ring * sine(longitude + 90 * degree, degree), ring * sine(longitude, degree)
    z = ONE * sine(latitude, degree)
    return tuple((2 * EARTH_RADIUS_MM * part + ONE**2) // (2 * ONE**2) for part in (x, y, z))


class Points:
    """The voters' and sites' coordinates. Distances are rounded to integers, in units of 10 ** -decimals."""

    def __init__(self, given: Any) -> None:
        only_keys(given, "voters candidates denominator metric decimals rounding", "points")
        self.metric, self.rounding, decimals = given["metric"], given["rounding"], given["decimals"]
        need(type(decimals) is int and 0 <= decimals <= 12, "decimals must be from 0 to 12")
        need(self.metric in ("euclidean", "manhattan", "chord"), "the metric is unknown")
        need(self.rounding in ("nearest", "down", "up"), "the rounding is unknown")
        self.steps, self.unit = 10**decimals, positive(given["denominator"])
        dimensions = len(given["voters"][0])
        need(dimensions, "a point needs a coordinate")
        self.voters = [tuple(integers(point, dimensions)) for point in given["voters"]]
        self.sites = [tuple(integers(point, dimensions)) for point in given["candidates"]]
        self.stated_voters = self.voters
        self.stated_rest = [self.metric, decimals, self.rounding, self.unit, self.sites]
        if self.metric == "chord":
            placed = {point: in_space(point, self.unit) for point in {*self.voters, *self.sites}}
            self.voters = [placed[point] for point in self.voters]
            self.sites = [placed[point] for point in self.sites]
            self.unit = 10**6

    def axes(self, sites: Sequence[int]) -> list[list[int]]:
        """The sites' coordinates, a list for each axis."""
        return [[self.sites[i][axis] for i in sites] for axis in range(len(self.voters[0]))]

    def distances(self, row: int, axes: Sequence[Sequence[int]]) -> list[int]:
        sums = [0] * len(axes[0])
        for x, axis in zip(self.voters[row], axes):
            if self.metric == "manhattan":
                sums = [each + abs(x - y) for each, y in zip(sums, axis)]
            else:
                sums = [each + (x - y) * (x - y) for each, y in zip(sums, axis)]
        squares = [each * each for each in sums] if self.metric == "manhattan" else sums
        root, unit, factor = math.isqrt, self.unit, self.steps**2
        if self.rounding == "down":
            return [root(square * factor) // unit for square in squares]
        if self.rounding == "up":
            return [root(square * factor - 1) // unit + 1 if square else 0 for square in squares]
        return [(root(4 * square * factor) // unit + 1) // 2 for square in squares]


class Tree:
    """A k-d tree: the sites are halved along their longest axis, again and again."""

    def __init__(self, points: Points, sites: list[int]) -> None:
        self.points, self.sites, self.axes = points, sites, points.axes(sites)
        self.box = [(min(axis, default=0), max(axis, default=0)) for axis in self.axes]
        self.halves: list[Tree] = []
        if len(sites) > LEAF_SITES:
            spans = [high - low for low, high in self.box]
            longest, middle = spans.index(max(spans)), len(sites) // 2
            ordered = sorted(sites, key=lambda i: points.sites[i][longest])
            self.halves = [Tree(points, ordered[:middle]), Tree(points, ordered[middle:])]
            self.sites, self.axes = [], []

    def around(self, row: int, limit: int) -> Iterator[tuple[int, int]]:
        """(distance, site) for every site whose distance is below `limit`, and some others."""
        # Under any rounding and metric, a site below `limit` is within this radius in a straight line.
        radius = limit * self.points.unit // self.points.steps + 1
        voter, stack = self.points.voters[row], [self]
        sites: list[int] = []
        axes: list[list[int]] = [[] for _ in voter]
        while stack:
            tree, square = stack.pop(), 0
            for x, (low, high) in zip(voter, tree.box):
                square += (low - x) ** 2 if x < low else (x - high) ** 2 if x > high else 0
            if square <= radius * radius:
                stack += tree.halves
                sites += tree.sites
                for axis, part in zip(axes, tree.axes):
                    axis += part
        return zip(self.points.distances(row, axes), sites)
