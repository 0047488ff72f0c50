import { toTree } from '../../codec/convert';
import { ANYTHING } from '../../schema/containers';
import type { ListType, Type } from '../../schema/types';
import { containerOf } from '../../schema/values';
import { groupBy } from '../../support/collections';
import { type Dictionary, getOwn } from '../../support/objects';
import { formatPointer, type Segment } from '../../support/path';
import { align } from './align';
import { containerOfTree, fingerprint, keysOfBoth, partOf, sameTree } from './equality';

/** One change, as an RFC 6902 operation that also tells what was there. Values are in plain form. */
export interface JsonChange {
  op: 'add' | 'remove' | 'replace';
  /** A JSON Pointer. */
  path: string;
  value?: unknown;
  oldValue?: unknown;
}

/** A change whose path is still in steps. `undefined` stands for absent. */
export interface Difference {
  path: Segment[];
  before: unknown;
  after: unknown;
}

/** Lists what turns `before` into `after`. `applyPatch` takes the result. */
export function diff<T>(before: T, after: T): JsonChange[] {
  const container = containerOf(ANYTHING, before);
  const type = container && container === containerOf(ANYTHING, after) ? container : ANYTHING;
  const [from, to] = [before, after].map((value) => toTree(type, value, 'plain'));
  return differences(type, from, to).map(toChange);
}

export function toChange({ path: steps, before, after }: Difference): JsonChange {
  const path = formatPointer(steps);
  if (before === undefined) return { op: 'add', path, value: after };
  if (after === undefined) return { op: 'remove', path, oldValue: before };
  return { op: 'replace', path, value: after, oldValue: before };
}

/** Compares two plain trees. Each index is right once the differences before it have been applied. */
export function differences(type: Type, before: unknown, after: unknown, root: Segment[] = []): Difference[] {
  const found: Difference[] = [];

  function compare(type: Type, before: unknown, after: unknown, path: Segment[]): void {
    const container = containerOfTree(type, before);
    if (!container || container !== containerOfTree(type, after)) {
      if (!sameTree(type, before, after, 'plain')) found.push({ path, before, after });
    } else if (container.shape === 'list') {
      (container.unordered ? compareSets : compareArrays)(
        container,
        before as unknown[],
        after as unknown[],
        path,
      );
    } else {
      for (const key of keysOfBoth(before as Dictionary, after as Dictionary)) {
        const [from, to] = [getOwn(before as Dictionary, key), getOwn(after as Dictionary, key)];
        if (from !== to) compare(partOf(container, key, 'plain').type, from, to, [...path, key]);
      }
    }
  }

  function compareArrays({ item }: ListType, before: unknown[], after: unknown[], path: Segment[]): void {
    const keysOf = (items: unknown[]): string[] => items.map((tree) => fingerprint(item, tree, 'plain'));
    const matches = align(keysOf(before), keysOf(after));
    let [from, to] = [0, 0];
    for (const [nextFrom, nextTo] of [...matches, [before.length, after.length] as const]) {
      // Between two matches, items are first taken as edited, and the surplus as removed or added.
      while (from < nextFrom && to < nextTo) compare(item, before[from++], after[to], [...path, to++]);
      while (from < nextFrom) found.push({ path: [...path, to], before: before[from++], after: undefined });
      while (to < nextTo) found.push({ path: [...path, to], before: undefined, after: after[to++] });
      from++;
      to++;
    }
  }

  function compareSets({ item }: ListType, before: unknown[], after: unknown[], path: Segment[]): void {
    const added = groupBy(after, (member) => fingerprint(item, member, 'plain'));
    let size = 0;
    for (const member of before) {
      if (added.get(fingerprint(item, member, 'plain'))?.splice(-1).length) size++;
      else found.push({ path: [...path, size], before: member, after: undefined });
    }
    for (const members of added.values()) {
      for (const member of members) found.push({ path: [...path, size++], before: undefined, after: member });
    }
  }

  compare(type, before, after, root);
  return found;
}
