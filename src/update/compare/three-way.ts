import { Writer } from '../../codec/write/writer';
import type { ContainerType, ListType, Type } from '../../schema/types';
import { createEmpty } from '../../schema/values';
import { JsonConflictError } from '../../support/errors';
import type { Limits } from '../../support/limits';
import { type Dictionary, getOwn, setOwn } from '../../support/objects';
import { Trail } from '../../support/trail';
import { keysOfBoth, STORED_JSON } from './equality';

/** The stored JSON of three versions of one document. `undefined` stands for absent. */
export interface Versions<T = unknown> {
  base: T;
  ours: T;
  theirs: T;
}

/**
 * Applies our changes since `base` to their document. Where both changed one value, ours wins.
 * @throws JsonConflictError if one side changed something inside what the other took away.
 */
export function mergeThreeWay(type: Type, versions: Versions, limits?: Limits): unknown {
  const trail = new Trail(limits, JsonConflictError);
  const merged = combine(type, versions, trail);
  trail.throwIfFailed();
  return merged;
}

function combine(type: Type, versions: Versions, trail: Trail): unknown {
  const { base, ours, theirs } = versions;
  if (STORED_JSON.same(type, base, ours)) return theirs;
  if (STORED_JSON.same(type, base, theirs)) return ours;

  const was = STORED_JSON.containerOf(type, base);
  const [mine, other] = [STORED_JSON.containerOf(type, ours), STORED_JSON.containerOf(type, theirs)];
  if (was && mine !== other && (mine === was || other === was)) {
    const [edited, replaced] =
      mine === was ? ['this save', 'another writer'] : ['another writer', 'this save'];
    const message = `${edited} changed what ${replaced} removed or replaced; load it again and retry`;
    return trail.report('conflict', message);
  }
  if (!mine || mine !== other) return ours;

  const parts = { ...versions, base: mine === was ? base : emptyJson(mine) };
  switch (mine.shape) {
    case 'list':
      return (mine.unordered ? combineSets : combineArrays)(mine, parts as Versions<unknown[]>);
    case 'dict':
    case 'model':
      return combineObjects(mine, parts as Versions<Dictionary>, trail);
  }
}

/** What both sides started from, if each made the container anew. */
function emptyJson(container: ContainerType): unknown {
  return new Writer('stored').write(container, createEmpty(container));
}

function combineObjects(
  container: ContainerType,
  { base, ours, theirs }: Versions<Dictionary>,
  trail: Trail,
): Dictionary {
  const merged: Dictionary = {};
  for (const key of keysOfBoth(theirs, ours)) {
    const { type, field } = STORED_JSON.partOf(container, key);
    const parts = { base: getOwn(base, key), ours: getOwn(ours, key), theirs: getOwn(theirs, key) };
    const part = trail.at(field?.property ?? key, () => combine(type, parts, trail));
    if (part !== undefined) setOwn(merged, key, part);
  }
  return merged;
}

function combineSets({ item }: ListType, versions: Versions<unknown[]>): unknown[] {
  const index = (members: unknown[]): Map<string, unknown> =>
    new Map(members.map((member) => [STORED_JSON.fingerprint(item, member), member]));
  const [base, ours, merged] = [index(versions.base), index(versions.ours), index(versions.theirs)];
  for (const key of base.keys()) if (!ours.has(key)) merged.delete(key);
  for (const [key, member] of ours) if (!base.has(key)) merged.set(key, member);
  return [...merged.values()];
}

function combineArrays({ item }: ListType, { base, ours, theirs }: Versions<unknown[]>): unknown[] {
  const onlyAppended = (items: unknown[]): boolean =>
    base.every((original, index) => STORED_JSON.same(item, original, items[index]));
  return onlyAppended(ours) && onlyAppended(theirs) ? [...theirs, ...ours.slice(base.length)] : ours;
}
