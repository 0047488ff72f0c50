import type { ContainerType, ListType, Type } from '../schema/type-tree';
import { JsonConflictError } from '../support/errors';
import type { Limits } from '../support/limits';
import { type Dictionary, getOwn, setOwn } from '../support/objects';
import { Trail } from '../support/trail';
import { containerOfTree, fingerprint, keysOfBoth, partOf, sameTree } from './trees';

/** Three stored trees of one document. `undefined` stands for absent. */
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
  if (sameTree(type, base, ours, 'stored')) return theirs;
  if (sameTree(type, base, theirs, 'stored')) return ours;

  const was = containerOfTree(type, base);
  const [mine, other] = [containerOfTree(type, ours), containerOfTree(type, theirs)];
  if (was && mine !== other && (mine === was || other === was)) {
    const [edited, replaced] =
      mine === was ? ['this save', 'another writer'] : ['another writer', 'this save'];
    return trail.report(
      'conflict',
      `${edited} changed what ${replaced} removed or replaced; load it again and retry`,
    );
  }
  // Two collections that were both started from nothing add up. Two new models would make a chimera.
  if (!mine || mine !== other || (mine !== was && mine.shape === 'model')) return ours;
  if (mine.shape !== 'list') {
    return combineObjects(
      mine,
      { ...versions, base: mine === was ? base : {} } as Versions<Dictionary>,
      trail,
    );
  }
  const lists = { ...versions, base: mine === was ? base : [] } as Versions<unknown[]>;
  return mine.unordered ? combineSets(mine, lists) : combineArrays(mine, lists);
}

function combineObjects(
  container: ContainerType,
  { base, ours, theirs }: Versions<Dictionary>,
  trail: Trail,
): Dictionary {
  const merged: Dictionary = {};
  for (const key of keysOfBoth(theirs, ours)) {
    const { type, name } = partOf(container, key, 'stored');
    trail.path.push(name);
    const part = combine(
      type,
      { base: getOwn(base, key), ours: getOwn(ours, key), theirs: getOwn(theirs, key) },
      trail,
    );
    trail.path.pop();
    if (part !== undefined) setOwn(merged, key, part);
  }
  return merged;
}

function combineSets({ item }: ListType, versions: Versions<unknown[]>): unknown[] {
  const index = (members: unknown[]): Map<string, unknown> =>
    new Map(members.map((member) => [fingerprint(item, member, 'stored'), member]));
  const [base, ours, merged] = [index(versions.base), index(versions.ours), index(versions.theirs)];
  for (const key of base.keys()) if (!ours.has(key)) merged.delete(key);
  for (const [key, member] of ours) if (!base.has(key)) merged.set(key, member);
  return [...merged.values()];
}

function combineArrays({ item }: ListType, { base, ours, theirs }: Versions<unknown[]>): unknown[] {
  const onlyAppended = (items: unknown[]): boolean =>
    base.every((original, index) => sameTree(item, original, items[index], 'stored'));
  return onlyAppended(ours) && onlyAppended(theirs) ? [...theirs, ...ours.slice(base.length)] : ours;
}
