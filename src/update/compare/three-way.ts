import { Writer } from '../../codec/write/writer';
import type { ContainerType, ListType, Type } from '../../schema/types';
import { instantiate } from '../../schema/values';
import { JsonConflictError } from '../../support/errors';
import type { Limits } from '../../support/limits';
import { type Dictionary, getOwn, setOwn } from '../../support/objects';
import { Trail } from '../../support/trail';
import { containerOfTree, fingerprint, keysOfBoth, partOf, sameTree } from './equality';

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
  if (!mine || mine !== other) return ours;

  const parts = { ...versions, base: mine === was ? base : emptyTree(mine) };
  if (mine.shape !== 'list') return combineObjects(mine, parts as Versions<Dictionary>, trail);
  return (mine.unordered ? combineSets : combineArrays)(mine, parts as Versions<unknown[]>);
}

/** What both sides started from, if each made the container anew. */
function emptyTree(container: ContainerType): unknown {
  if (container.shape === 'model') return new Writer('stored').write(container, instantiate(container));
  return container.shape === 'list' ? [] : {};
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
