import type { ListType } from '../../schema/types';
import { isObject } from '../../support/objects';
import type { Versions } from './three-way';

/**
 * Where neither writer changed the length of an array of primitives, its indexes may be slots, such as the days of
 * a week. Matching by value would then take a counter that reached its neighbour's number for a move.
 */
export function treatsAsSlots(type: ListType, versions: Versions<unknown[]>): boolean | 'unsure' {
  const { base, ours, theirs } = versions;
  const isFixed = (list: unknown[]): boolean => list.length === base.length && !list.some(isObject);
  if (type.unordered || ![base, ours, theirs].every(isFixed)) return false;

  const contested = [...base.keys()].filter((at) => ours[at] !== base[at] && theirs[at] !== base[at]);
  if (contested.length === 0) return true;

  const values = new Set(base);
  const isShifted = [ours, theirs].some((list) => follows(base, list) || follows(list, base));
  const isReordered = [ours, theirs].some(
    (list) => list.every((item) => values.has(item)) && new Set(list).size === values.size,
  );
  const areNames = base.every((item) => typeof item === 'string');
  if (values.size === base.length && (areNames || isShifted || isReordered)) return false;
  return isShifted || contested.some((at) => ours[at] !== theirs[at]) ? 'unsure' : true;
}

/** Whether `later` is `earlier` after a shift and a push, as in a log with a cap. */
function follows(earlier: unknown[], later: unknown[]): boolean {
  return earlier.length > 1 && earlier.slice(1).every((item, at) => item === later[at]);
}
