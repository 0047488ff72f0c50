import { keepsDigitsWhenMoved, longNumbersIn } from '../../codec/write/digits';
import { hiddenOf } from '../../schema/hidden';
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
export function wouldLoseDigits(
  { op, from, to }: Transfer,
  { content, holder, columnDepth = 0 }: Pointee,
): boolean {
  const value = baseOf(content);
  const owner = typeof value === 'number' ? holder : value;
  const numbers = longNumbersIn(isObject(owner) && hiddenOf(owner)?.digits).filter(
    (number) => owner === value || +number === value,
  );
  const staysWithin = (depth: number): boolean =>
    op === 'move' && to.length > depth && from.slice(0, depth).every((step, at) => step === to[at]);

  if (Array.isArray(holder) && to.length === from.length && staysWithin(from.length - 1)) return false;
  return numbers.some((number) => !staysWithin(columnDepth) || !keepsDigitsWhenMoved(+number));
}
