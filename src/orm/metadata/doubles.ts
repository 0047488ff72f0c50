// What becomes of numbers in a column that keeps each as a double, or as an integer of 64 bits.
import { parseExactJson } from '../../codec/text/json-text';
import type { PlacedDouble } from '../../dialect/dialect';
import { ExactNumber, isNumeric, parseExactly } from '../../support/exact-number';
import { isObject } from '../../support/objects';
import type { Segment } from '../../support/path';

/** Up to 15 digits and their power of ten are both exact, so every parser reads such a number alike. */
const LONG = /\d[\d.]{15}|\de/i;

function is64BitInteger(literal: string): boolean {
  return /^-?\d+$/.test(literal) && BigInt(literal) >= -(2n ** 63n) && BigInt(literal) < 2n ** 64n;
}

export function wouldBeRounded(part: unknown): boolean {
  return (
    part instanceof ExactNumber && parseExactly(part.digits) === undefined && !is64BitInteger(part.digits)
  );
}

/** The numbers in JSON text that a hasty parser may take for a neighbouring double. */
export function longDoublesIn(text: string): PlacedDouble[] {
  const found: PlacedDouble[] = [];
  const visit = (json: unknown, steps: Segment[]): void => {
    if (isNumeric(json)) {
      if (LONG.test(String(json)) && !is64BitInteger(String(json))) found.push({ steps, value: +json });
    } else if (isObject(json)) {
      for (const [step, part] of Array.isArray(json) ? json.entries() : Object.entries(json)) {
        visit(part, [...steps, step]);
      }
    }
  };
  if (LONG.test(text)) visit(parseExactJson(text), []);
  return found;
}
