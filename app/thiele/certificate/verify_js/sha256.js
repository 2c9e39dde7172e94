// SHA-256, as FIPS 180-4 defines it. A browser's own is missing on pages served over plain HTTP.

import { range } from "./numbers.js";

const PRIMES = range(312).filter((n) => n > 1 && range(n).every((d) => d < 2 || n % d !== 0));

/** The first 32 bits after the point of a square or cube root, found bit by bit. */
function bitsOfRoot(prime, degree) {
  const target = BigInt(prime) << (32n * degree);
  let root = 0n;
  for (let bit = 1n << 36n; bit > 0n; bit >>= 1n) {
    if ((root + bit) ** degree <= target) root += bit;
  }
  return Number(BigInt.asIntN(32, root));
}

const FIRST_STATE = Int32Array.from(PRIMES.slice(0, 8), (prime) => bitsOfRoot(prime, 2n));
const ROUND_CONSTANTS = Int32Array.from(PRIMES, (prime) => bitsOfRoot(prime, 3n));
const BLOCK_BYTES = 64;

const rotate = (word, bits) => (word >>> bits) | (word << (32 - bits));
const schedule = new Int32Array(64);

function mixBlock(state, view, offset) {
  for (let t = 0; t < 16; t++) schedule[t] = view.getInt32(offset + 4 * t);
  for (let t = 16; t < 64; t++) {
    const early = schedule[t - 15];
    const late = schedule[t - 2];
    const sigma0 = rotate(early, 7) ^ rotate(early, 18) ^ (early >>> 3);
    const sigma1 = rotate(late, 17) ^ rotate(late, 19) ^ (late >>> 10);
    schedule[t] = schedule[t - 16] + sigma0 + schedule[t - 7] + sigma1;
  }
  let a = state[0], b = state[1], c = state[2], d = state[3];
  let e = state[4], f = state[5], g = state[6], h = state[7];
  for (let t = 0; t < 64; t++) {
    const sum0 = rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22);
    const sum1 = rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25);
    const choice = (e & f) ^ (~e & g);
    const majority = (a & b) ^ (a & c) ^ (b & c);
    const carried = (h + sum1 + choice + ROUND_CONSTANTS[t] + schedule[t]) | 0;
    h = g;
    g = f;
    f = e;
    e = (d + carried) | 0;
    d = c;
    c = b;
    b = a;
    a = (carried + sum0 + majority) | 0;
  }
  const mixed = [a, b, c, d, e, f, g, h];
  for (let n = 0; n < 8; n++) state[n] += mixed[n];
}

/** A hash that takes its text in pieces, since a large election's text would not fit in one string. */
export class Sha256 {
  state = FIRST_STATE.slice();
  leftOver = new Uint8Array(0);
  byteCount = 0;

  addBytes(added) {
    const bytes = new Uint8Array(this.leftOver.length + added.length);
    bytes.set(this.leftOver);
    bytes.set(added, this.leftOver.length);
    const view = new DataView(bytes.buffer);
    let offset = 0;
    for (; offset + BLOCK_BYTES <= bytes.length; offset += BLOCK_BYTES) {
      mixBlock(this.state, view, offset);
    }
    this.leftOver = bytes.subarray(offset);
    this.byteCount += added.length;
  }

  add(piece) {
    this.addBytes(new TextEncoder().encode(piece));
  }

  /** The digest in hex. The padding is a 1 bit, zeros, and the length in 8 bytes. */
  finish() {
    const room = BLOCK_BYTES - this.leftOver.length;
    const padding = new Uint8Array(room > 8 ? room : room + BLOCK_BYTES);
    padding[0] = 0x80;
    new DataView(padding.buffer).setBigUint64(padding.length - 8, BigInt(this.byteCount) * 8n);
    this.addBytes(padding);
    return Array.from(this.state, (word) => (word >>> 0).toString(16).padStart(8, "0")).join("");
  }
}

export function sha256(message) {
  const hash = new Sha256();
  hash.add(message);
  return hash.finish();
}
