import { unreadable } from '../../support/errors';
import { ExactNumber } from '../../support/exact-number';
import { exceedsBytes, type Limits, tooDeep, tooLarge, withDefaultLimits } from '../../support/limits';
import { isObject, unicodeEscape } from '../../support/objects';
import { parseLeniently } from './lenient-parser';
import { hasInexactNumber } from './long-numbers';

/** Below this length, even a text made of brackets costs `JSON.parse` little memory. */
const DEPTH_SCAN_LENGTH = 1 << 20;

export function checkSize(source: string | Uint8Array, limits: Required<Limits>): void {
  const isText = typeof source === 'string';
  if (isText ? exceedsBytes(source, limits.maxBytes) : source.length > limits.maxBytes) {
    throw unreadable('limit', tooLarge(limits));
  }
  if (isText && source.length > DEPTH_SCAN_LENGTH && nestsDeeper(source, limits.maxDepth)) {
    throw unreadable('limit', tooDeep(limits));
  }
}

/** What `JSON.parse` gives, or `undefined` if it would fail or round a number. */
export function parseNatively(text: string): unknown {
  return hasInexactNumber(text) ? undefined : parseRounding(text);
}

/** What `JSON.parse` gives, or `undefined` if it would fail. */
export function parseRounding(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Strict JSON with all its digits, or `undefined` for any other text. */
export function parseExactJson(text: string): unknown {
  try {
    return parseNatively(text) ?? parseLeniently(text, withDefaultLimits());
  } catch {
    return undefined;
  }
}

/** Like `parseNatively`, but only for text that would be written back the same: no key twice, no `1.50`. */
export function parseIfTidy(source: string | Uint8Array, limits: Required<Limits>): unknown {
  if (typeof source !== 'string') return undefined;
  checkSize(source, limits);
  const json = parseNatively(source);
  try {
    return JSON.stringify(json) === source ? json : undefined;
  } catch {
    // It is too deep for the stack, which the lenient parser will report.
    return undefined;
  }
}

/** `JSON.stringify`, except that exact numbers keep their digits. It is several times slower. */
export function serialiseExactly(json: unknown): string {
  if (json instanceof ExactNumber) return json.digits;
  if (Array.isArray(json)) return `[${json.map(serialiseExactly).join(',')}]`;
  if (!isObject(json)) return JSON.stringify(json);
  const members = Object.entries(json).map(
    ([key, value]) => `${JSON.stringify(key)}:${serialiseExactly(value)}`,
  );
  return `{${members.join(',')}}`;
}

/** The same JSON, with an escape for each character outside ASCII. */
export function asAscii(text: string): string {
  return text.replace(/[\u0080-\uffff]/g, unicodeEscape);
}

/** Text with this few opening brackets cannot nest any deeper. */
export function hasFewerBrackets(text: string, limit: number): boolean {
  let count = 0;
  for (const bracket of ['{', '[']) {
    for (let at = text.indexOf(bracket); at >= 0 && count < limit; at = text.indexOf(bracket, at + 1)) {
      count++;
    }
  }
  return count < limit;
}

export function isDeeperThan(levels: number, json: unknown): boolean {
  if (!isObject(json) || json instanceof ExactNumber) return false;
  const parts: unknown[] = Array.isArray(json) ? json : Object.values(json);
  return levels <= 0 || parts.some((part) => isDeeperThan(levels - 1, part));
}

function nestsDeeper(text: string, maxDepth: number): boolean {
  let depth = 0;
  let inString = false;
  for (let at = 0; at < text.length && depth <= maxDepth; at++) {
    const character = text[at];
    if (character === '"') inString = !inString;
    else if (character === '\\') at++;
    else if (inString) continue;
    else if (character === '[' || character === '{') depth++;
    else if (character === ']' || character === '}') depth--;
  }
  return depth > maxDepth;
}
