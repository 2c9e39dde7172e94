// A strict JSON reader. JSON.parse would round large integers, take 1.0 for 1, and keep the last
// of two equal keys.

import { advance, beginStage } from "./progress.js";
import { Invalid, compactInteger, has, need } from "./reading.js";

// No certificate nests half as deep, so deeper text is refused before it can exhaust the stack.
const DEEPEST_NESTING = 32;
// Any integer of at most this many digits is below 2^53.
const SAFE_DIGITS = 15;

const [TAB, NEWLINE, RETURN, SPACE, QUOTE, COMMA, MINUS, DIGIT_0, DIGIT_9, COLON, BACKSLASH] =
  Array.from('\t\n\r ",-09:\\', (character) => character.charCodeAt(0));
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] =
  Array.from("[]{}", (character) => character.charCodeAt(0));

class JsonReader {
  constructor(source) {
    this.source = source;
    this.at = 0;
    this.gathered = [];
  }

  fail(problem) {
    throw new Invalid(`the file is not a certificate's JSON: ${problem} at character ${this.at}`);
  }

  /** Skips white space, and gives the code of the next character, or NaN at the end. */
  peek() {
    for (; ; this.at++) {
      const code = this.source.charCodeAt(this.at);
      if (code !== SPACE && code !== NEWLINE && code !== RETURN && code !== TAB) return code;
    }
  }

  accept(code) {
    if (this.peek() !== code) return false;
    this.at++;
    return true;
  }

  expect(code) {
    if (!this.accept(code)) this.fail(`${String.fromCharCode(code)} was expected`);
  }

  readValue(depth) {
    if (depth > DEEPEST_NESTING) this.fail("too much nesting");
    const code = this.peek();
    if (code === MINUS || (DIGIT_0 <= code && code <= DIGIT_9)) return this.readInteger();
    if (code === OPEN_LIST) return this.readList(depth);
    if (code === OPEN_OBJECT) return this.readObject(depth);
    if (code === QUOTE) return this.readString();
    for (const literal of [true, false, null]) {
      if (this.source.startsWith(`${literal}`, this.at)) {
        this.at += `${literal}`.length;
        return literal;
      }
    }
    return this.fail("a value was expected");
  }

  /** A decimal point or an exponent is left unread, and so refused by the caller. */
  readInteger() {
    const { source, at: start } = this;
    const isNegative = source.charCodeAt(start) === MINUS;
    const first = isNegative ? start + 1 : start;
    let end = first;
    let size = 0;
    for (let code = source.charCodeAt(end); DIGIT_0 <= code && code <= DIGIT_9; ) {
      size = size * 10 + (code - DIGIT_0);
      code = source.charCodeAt(++end);
    }
    if (end === first) this.fail("a digit was expected");
    if (end > first + 1 && source.charCodeAt(first) === DIGIT_0) this.fail("a leading zero");
    this.at = end;
    if (end - first > SAFE_DIGITS) return compactInteger(source.slice(start, end));
    return isNegative ? 0 - size : size; // Not -size, which makes a negative zero.
  }

  readString() {
    const start = this.at;
    this.expect(QUOTE);
    while (this.at < this.source.length && this.source.charCodeAt(this.at) !== QUOTE) {
      this.at += this.source.charCodeAt(this.at) === BACKSLASH ? 2 : 1;
    }
    this.at++;
    try {
      return JSON.parse(this.source.slice(start, this.at));
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
      return this.fail("a malformed string");
    }
  }

  readList(depth) {
    advance(this.at, this.source.length);
    this.expect(OPEN_LIST);
    if (this.accept(CLOSE_LIST)) return [];
    // Items are gathered in one reused list for each depth and then copied, so that no ballot keeps spare
    // room.
    const items = (this.gathered[depth] ??= []);
    let count = 0;
    do items[count++] = this.readValue(depth + 1);
    while (this.accept(COMMA));
    this.expect(CLOSE_LIST);
    return items.slice(0, count);
  }

  readObject(depth) {
    // With no prototype, "__proto__" is a key like any other.
    const object = Object.create(null);
    this.expect(OPEN_OBJECT);
    if (this.accept(CLOSE_OBJECT)) return object;
    do {
      const key = this.readString();
      need(!has(object, key), "an object has a key twice");
      this.expect(COLON);
      object[key] = this.readValue(depth + 1);
    } while (this.accept(COMMA));
    this.expect(CLOSE_OBJECT);
    return object;
  }
}

/** The encoding, from a byte order mark or from the zeros around the first character, which is ASCII. */
function encodingOf([first, second, third, fourth]) {
  const isMarkedLittle = first === 0xff && second === 0xfe;
  if (first === 0 && second === 0) return "utf-32be";
  if ((isMarkedLittle || second === 0) && third === 0 && fourth === 0) return "utf-32le";
  if (isMarkedLittle || second === 0) return "utf-16le";
  return first === 0 || (first === 0xfe && second === 0xff) ? "utf-16be" : "utf-8";
}

/** `TextDecoder` does not know UTF-32. */
function decodeUtf32(bytes, isLittleEndian) {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  let text = "";
  for (let at = 0; at < bytes.length; at += 4) {
    const code = at + 4 <= bytes.length ? view.getUint32(at, isLittleEndian) : Infinity;
    const isSurrogate = code >= 0xd800 && code <= 0xdfff;
    if (code > 0x10ffff || isSurrogate) throw new Invalid("the file is not valid utf-32");
    text += String.fromCodePoint(code);
  }
  return text;
}

function decode(data) {
  const bytes = ArrayBuffer.isView(data) ? data : new Uint8Array(data);
  const encoding = encodingOf(bytes);
  if (encoding.startsWith("utf-32")) return decodeUtf32(bytes, encoding === "utf-32le");
  try {
    return new TextDecoder(encoding, { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch (error) {
    if (error.name !== "TypeError") throw error;
    throw new Invalid(`the file is not valid ${encoding}`);
  }
}

/** Parses the JSON in a string or in bytes. Its integers are compact, as numbers.js defines that. */
export function load(data) {
  beginStage("reading the file", 0, 0.15);
  const source = typeof data === "string" ? data : decode(data);
  const reader = new JsonReader(source.startsWith("\ufeff") ? source.slice(1) : source);
  const document = reader.readValue(0);
  if (!Number.isNaN(reader.peek())) reader.fail("more text after the end");
  return document;
}
