// A latitude and a longitude as three whole millimetres, for the metric `chord`.

import { divideDown } from "./numbers.js";

const FIXED_ONE = 1n << 64n;
const FIXED_PI = 57952155664616982739n;
const EARTH_RADIUS_MM = 6371008800n;
export const MM_PER_KM = 1000000n;

/** The sine of angle / degree degrees, times 2^64, by the series that the format prescribes. */
function sine(angle, degree) {
  const quarter = 90n * degree;
  let folded = angle - 4n * quarter * divideDown(angle + quarter, 4n * quarter);
  if (folded > quarter) folded = 2n * quarter - folded;
  const x = divideDown(folded * FIXED_PI, 2n * quarter);
  const square = (x * x) / FIXED_ONE;
  let series = FIXED_ONE;
  for (let n = 22n; n > 0n; n -= 2n) {
    series = FIXED_ONE - divideDown(series * square, FIXED_ONE * n * (n + 1n));
  }
  return divideDown(x * series, FIXED_ONE);
}

const cosine = (angle, degree) => sine(angle + 90n * degree, degree);

export function onGlobe(latitude, longitude, degree) {
  const fromAxis = cosine(latitude, degree);
  const direction = [
    fromAxis * cosine(longitude, degree),
    fromAxis * sine(longitude, degree),
    FIXED_ONE * sine(latitude, degree),
  ];
  const one = FIXED_ONE * FIXED_ONE;
  return direction.map((v) => divideDown(2n * EARTH_RADIUS_MM * v + one, 2n * one));
}
