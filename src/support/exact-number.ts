import { type Dictionary, isObject, isPlainObject, setOwn } from './objects';

/**
 * A stored number whose digits a double would not give back, such as 9007199254740993.
 * It stays inside the package, except that upgrades, transforms and custom types see one
 * in place of a rounded number, so that they can pass it on whole.
 */
export class ExactNumber {
  constructor(readonly digits: string) {}

  /** Whether the nearest double stands for this same number, as it does for `1.50`. */
  get fitsDouble(): boolean {
    const value = this.valueOf();
    if (Number.isInteger(value) && !Number.isSafeInteger(value) && /^-?\d+$/.test(this.digits)) return false;
    return Number.isFinite(value) && normaliseDecimal(this.digits) === normaliseDecimal(String(value));
  }

  valueOf(): number {
    return Number(this.digits);
  }

  toString(): string {
    return this.digits;
  }

  toJSON(): number {
    return this.valueOf();
  }
}

export const JSON_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;

export function isNumeric(value: unknown): value is number | ExactNumber {
  return typeof value === 'number' || value instanceof ExactNumber;
}

/** The nearest double for an exact number. Any other value is passed on. */
export function rounded(value: unknown): unknown {
  return value instanceof ExactNumber ? value.valueOf() : value;
}

/** A copy of stored JSON for the user's own code, with ordinary numbers wherever those are exact. */
export function forUserCode(json: unknown, copyOther = (other: object): unknown => other): unknown {
  if (!isObject(json)) return json;
  if (json instanceof ExactNumber) return json.fitsDouble ? json.valueOf() : json;
  if (Array.isArray(json)) return json.map((item) => forUserCode(item, copyOther));
  if (!isPlainObject(json)) return copyOther(json);
  const copy: Dictionary = {};
  for (const key of Object.keys(json)) setOwn(copy, key, forUserCode(json[key], copyOther));
  return copy;
}

/** Reads a JSON number, as a double only if that writes back as the same characters. */
export function readNumber(literal: string): number | ExactNumber {
  const value = Number(literal);
  const isUnsafeInteger = Number.isInteger(value) && !Number.isSafeInteger(value) && !literal.includes('e');
  return String(value) === literal && !isUnsafeInteger ? value : new ExactNumber(literal);
}

/** The double that a numeric string stands for, unless reading it would round. */
export function parseExactly(text: string): number | undefined {
  if (!JSON_NUMBER.test(text)) return undefined;
  const value = Number(text);
  return Number.isFinite(value) && normaliseDecimal(text) === normaliseDecimal(String(value))
    ? value
    : undefined;
}

/** One spelling for each number: `1.50`, `1.5` and `15e-1` all give `15e-1`. */
export function normaliseDecimal(literal: string): string {
  const [mantissa = '', exponent = '0'] = literal.split(/e/i);
  const [whole = '', fraction = ''] = mantissa.replace('-', '').split('.');
  const digits = (whole + fraction).replace(/^0+/, '');
  const significant = withoutTrailingZeros(digits);
  if (significant === '') return '0';
  const scale = Number(exponent) - fraction.length + (digits.length - significant.length);
  return `${literal.startsWith('-') ? '-' : ''}${significant}e${scale}`;
}

/** A pattern such as `/0+$/` would take quadratic time on a long number. */
export function withoutTrailingZeros(digits: string): string {
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return digits.slice(0, end);
}
