"""Latitudes and longitudes."""

import numpy as np

from thiele.base.errors import InvalidInput, Place
from thiele.base.numbers import Floats, Ints, to_floats

MILLIMETRES_IN_A_KM = 10**6
_RADIUS_MM = 6_371_008_800
EARTH_RADIUS_KM = _RADIUS_MM / MILLIMETRES_IN_A_KM
_ONE = 1 << 64
"""The number 1 in the fixed-point arithmetic of `_exactly` and `_sines`."""
_PI = 57952155664616982739
"""Pi times `_ONE`, rounded down."""
_UNSURE_MM = 1e-4
"""A coordinate this close to a half millimetre is recomputed in integers. It is ten times the error of
floats at the Earth's size."""


def check_degrees(points: Ints, denominator: int, place: Place, metric: str) -> None:
    if points.shape[1] != 2:
        raise InvalidInput.at(place, f"{metric} needs [latitude, longitude] pairs")
    outside = np.abs(to_floats(points, denominator)) > [90, 360]
    if outside.any():
        first = int(np.nonzero(outside)[0][0])
        raise InvalidInput.at(Place(place, first), "not a [latitude, longitude] pair in degrees")


def great_circle_km(voters: Ints, sites: Ints, denominator: int) -> Floats:
    """Distances by the haversine formula. The last digits depend on the machine."""
    here = np.radians(to_floats(voters, denominator))[:, None, :]
    there = np.radians(to_floats(sites, denominator))[None, :, :]
    sines = np.sin((there - here) / 2) ** 2
    chord = sines[..., 0] + np.cos(here[..., 0]) * np.cos(there[..., 0]) * sines[..., 1]
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(chord, 0, 1))))


def in_space(points: Ints, degree: int) -> Ints:
    """Each point's three coordinates in whole millimetres from the centre of the Earth.

    A row of `points` is a latitude and a longitude, as numerators over `degree`. docs/certificate.md
    defines the result exactly.
    """
    latitude, longitude = np.radians(to_floats(points, degree)).T
    ring = np.cos(latitude)
    parts = ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)
    estimate = _RADIUS_MM * np.column_stack(parts)
    placed: Ints = np.rint(estimate).astype(np.int64)
    unsure = (np.abs(estimate - placed) > 0.5 - _UNSURE_MM).any(axis=1)
    placed[unsure] = _exactly(points[unsure].astype(object), degree)
    return placed


def _exactly(points: Ints, degree: int) -> Ints:
    """`in_space` in fixed-point integers, which give the same result on every machine."""
    sines, cosines = _sines(points, degree), _sines(points + 90 * degree, degree)
    parts = cosines[:, 0] * cosines[:, 1], cosines[:, 0] * sines[:, 1], sines[:, 0] * _ONE
    return np.asarray((np.column_stack(parts) * _RADIUS_MM + (1 << 127)) >> 128)


def _sines(angles: Ints, degree: int) -> Ints:
    """The sines times `_ONE`, by a Taylor series. The angles are in degrees, as numerators over `degree`."""
    angles = (angles + 90 * degree) % (360 * degree)
    radians = (np.minimum(angles, 360 * degree - angles) - 90 * degree) * _PI // (180 * degree)
    squares, series = radians * radians >> 64, np.full(angles.shape, _ONE, dtype=object)
    for power in range(22, 0, -2):
        series = _ONE - (series * squares >> 64) // (power * (power + 1))
    sines: Ints = radians * series >> 64
    return sines
