import { ExactNumber, readNumber } from '../../support/exact-number';

// Finds the numbers in JSON text that `JSON.parse` would change. It runs on every read, so it makes no string for the
// many long fractions that are only a double written in full.

/** The shortest run of digits that a double may fail to hold. */
const LONG_RUN = 16;
const EXTREME_EXPONENT = /\d[eE][+-]?\d\d\d+\s*(?:[,\]}]|$)/;
const [ZERO, POINT, MINUS, LETTER_E] = [48, 46, 45, 101];

/** It may also say yes for text inside a string, which costs a slower parse and nothing else. */
export function hasInexactNumber(text: string): boolean {
  // A long run covers one of every sixteen positions, so most characters are skipped.
  for (let at = LONG_RUN - 1; at < text.length;) {
    if (!isDigitOrPoint(text.charCodeAt(at))) {
      at += LONG_RUN;
      continue;
    }
    while (at > 0 && isDigitOrPoint(text.charCodeAt(at - 1))) at--;
    const end = endOfExactRun(text, at);
    if (end < 0) return true;
    // One long number is often followed by another, and a look near its start has less to go back.
    at = end + (end - at < LONG_RUN ? LONG_RUN : 4);
  }
  return EXTREME_EXPONENT.test(text);
}

const isDigitOrPoint = (code: number): boolean => (code - ZERO) >>> 0 < 10 || code === POINT;

/** Where a run of digits ends, or -1 if it is a number that a double would change. */
function endOfExactRun(text: string, start: number): number {
  // The digits are too many for one double, so they are kept in two small integers, which are also quicker.
  let high = 0;
  let low = 0;
  let lowDigits = 0;
  let point = Infinity;
  let code = 0;
  let end = start;
  for (; end < text.length; end++) {
    code = text.charCodeAt(end);
    if ((code - ZERO) >>> 0 >= 10) {
      if (code !== POINT) break;
      point = end;
    } else if (high < 1e8) high = (high * 10 + code - ZERO) | 0;
    else {
      low = (low * 10 + code - ZERO) | 0;
      lowDigits++;
    }
  }
  if (end - start < LONG_RUN) return end;
  const scale = point < end - 1 && (code | 32) !== LETTER_E ? POWERS_OF_TEN[end - point - 1] : undefined;
  // With at most eight zeros after it, `high` is still a double exactly.
  const shift = lowDigits <= 8 ? POWERS_OF_TEN[lowDigits] : undefined;
  if (scale && shift && isShortest(high * shift, low, text.charCodeAt(end - 1) - ZERO, scale)) return end;
  return isInexactAt(text, start) ? -1 : end;
}

const WHOLE_NUMBER = /(?<=(?:^|[:,[])\s*)-?[\d.]+(?:[eE][+-]?\d+)?(?=\s*(?:[,\]}]|$))/y;

function isInexactAt(text: string, start: number): boolean {
  WHOLE_NUMBER.lastIndex = text.charCodeAt(start - 1) === MINUS ? start - 1 : start;
  const literal = WHOLE_NUMBER.exec(text)?.[0];
  return literal !== undefined && readNumber(literal) instanceof ExactNumber;
}

/** Each of these is a double exactly. */
const POWERS_OF_TEN = Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));
const MARGIN = 1e-6;

/**
 * Whether a fraction is certainly what `String` makes of its double: the nearest decimal of its length, with no shorter
 * one close enough to stand for the same double. Distances are in units of its last digit.
 */
function isShortest(high: number, low: number, lastDigit: number, scale: number): boolean {
  const estimate = (high + low) / scale;
  const error = estimate * scale - high + (productError(estimate, scale) - low);
  const gap = gapAround(estimate) * scale;
  // The estimate may be a few doubles away from the nearest one.
  const offset = error - Math.floor(error / gap + 0.5) * gap;
  const toShorter = Math.min(Math.abs(lastDigit + offset), 10 - lastDigit - offset);
  return Math.abs(offset) < Math.min(0.5, gap / 2) - MARGIN && toShorter > gap / 2 + MARGIN;
}

/** What rounding took from `a * b`, exactly, by Dekker's method of splitting each into halves. */
function productError(a: number, b: number): number {
  const aHigh = upperHalf(a);
  const bHigh = upperHalf(b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - a * b + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

function upperHalf(value: number): number {
  const spread = value * (2 ** 27 + 1);
  return spread - (spread - value);
}

/** The distance from a positive double to its neighbours. It is NaN close to a power of two, where it changes. */
function gapAround(value: number): number {
  // What is added is between 0.6 and 1.2 gaps, so the sum rounds to the next double.
  const gap = value + value * (0.6 * Number.EPSILON) - value;
  const power = gap / Number.EPSILON;
  return value > power * (1 + MARGIN) && value < power * (2 - MARGIN) ? gap : NaN;
}
