import { keepsDigitsWhenMoved, longNumbersIn } from '../../codec/write/digits';
import { hiddenOf } from '../../schema/hidden';
import type { ExactNumber } from '../../support/exact-number';
import { isObject } from '../../support/objects';
import type { Segment } from '../../support/path';
import { baseOf } from '../edit/draft';
import type { Pointee } from './patch-source';

/** A `move` or a `copy`. */
export interface Transfer {
  op: 'move' | 'copy';
  from: Segment[];
  to: Segment[];
}

/** Whether a value that travels without its hidden state would be stored with fewer digits than it has now. */
export function wouldLoseDigits({ op, from, to }: Transfer, { content, holder, document }: Pointee): boolean {
  const value = baseOf(content);
  const owner = typeof value === 'number' ? holder : value;
  const numbers = longNumbersOf(owner).filter((number) => owner === value || +number === value);
  const staysWithin = (depth: number): boolean =>
    op === 'move' && to.length > depth && from.slice(0, depth).every((step, at) => step === to[at]);

  if (Array.isArray(holder) && to.length === from.length && staysWithin(from.length - 1)) return false;
  if (numbers.length === 0) return false;
  // A write follows a moved number only from the root of the document that it was read with.
  const followed = new Set(document && staysWithin(document.depth) ? longNumbersOf(document.value) : []);
  return numbers.some((number) => !followed.has(number) || !keepsDigitsWhenMoved(+number));
}

const longNumbersOf = (value: unknown): ExactNumber[] =>
  longNumbersIn(isObject(value) && hiddenOf(value)?.digits);
