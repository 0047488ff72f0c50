import { arrayType } from '../../schema/containers';
import type { ListType } from '../../schema/types';
import { groupBy } from '../../support/collections';
import { STORED_JSON } from '../compare/equality';
import { identityOf } from './item-identity';
import { ListEdits, type Stretch } from './list-edits';
import { matchItems } from './match-items';
import { treatsAsSlots } from './slots';
import type { ThreeWayMerge } from './three-way';

export interface ListVersions {
  /** Absent if both sides made the list. */
  base: unknown[] | undefined;
  ours: unknown[];
  theirs: unknown[];
  bareBase?: unknown[];
}

/** An item of the merged list. */
interface Entry {
  json: unknown;
  rank: number;
  /** Whose change put it at that rank. Among equal ranks, theirs come first. */
  placedBy: 'theirs' | 'ours';
  /** Its index in that side's list. */
  index: number;
  /** Its index in our list, if it is there. */
  origin: number | undefined;
}

export function combineLists(
  merge: ThreeWayMerge,
  type: ListType,
  versions: ListVersions,
): unknown[] | undefined {
  if (areRivalLists(merge, type, versions)) {
    return merge.conflict('this save and another writer each gave this list its first items');
  }
  const { base, ours, theirs } = versions;
  const hasSlots = base !== undefined && treatsAsSlots(type, { base, ours, theirs });
  if (hasSlots === 'unsure') {
    return merge.conflict('this save and another writer both changed or shifted the same items');
  }
  if (hasSlots) {
    return base.map((was, at) => merge.combine(type.item, { base: was, ours: ours[at], theirs: theirs[at] }));
  }

  const list = new ListMerge(merge, type, versions);
  const entries = [...list.keptItems(), ...list.addedItems()].sort(
    (a, b) =>
      a.rank - b.rank || Number(a.placedBy === 'ours') - Number(b.placedBy === 'ours') || a.index - b.index,
  );
  const merged = entries.map(({ json }) => json);
  merge.origins.set(
    merged,
    entries.map(({ origin }) => origin),
  );
  return merged;
}

/** Two lists for an empty place may be two values, such as coordinates, which must not be joined. */
function areRivalLists(merge: ThreeWayMerge, type: ListType, { base, ours, theirs }: ListVersions): boolean {
  if (base?.length || ours.length === 0 || theirs.length === 0 || type.unordered) return false;
  const { givenItems, isForAppending } = merge.provenanceOf(ours);
  if ([...ours, ...theirs].every((item) => identityOf(type.item, item)?.isDeclared)) return false;
  return givenItems ? !STORED_JSON.same(type, ours, theirs) : !base && !isForAppending;
}

class ListMerge {
  private readonly base: unknown[];
  private readonly ours: ListEdits;
  private readonly theirs: ListEdits;
  /** For each new item of theirs that is also a new one of ours, our index. */
  private readonly twins = new Map<number, number>();
  private readonly compared = new Set<Stretch>();

  constructor(
    private readonly merge: ThreeWayMerge,
    private readonly type: ListType,
    private readonly versions: ListVersions,
  ) {
    const { base = [], ours, theirs, bareBase } = versions;
    this.base = base;
    this.ours = new ListEdits(base.length, ours, matchItems(type, base, ours));
    const withoutDefaults = bareBase?.length === base.length ? bareBase : undefined;
    this.theirs = new ListEdits(base.length, theirs, matchItems(type, base, theirs, { withoutDefaults }));
  }

  keptItems(): Entry[] {
    const { merge, type, ours, theirs } = this;
    return this.base.flatMap((base, from) =>
      merge.trail.at(from, (): Entry[] => {
        const [origin, index] = [ours.positions.get(from), theirs.positions.get(from)];
        if (origin === undefined || index === undefined) {
          this.checkRemoval(from, origin, index);
          return [];
        }
        const bareBase = this.versions.bareBase?.[from];
        const json = merge.combine(type.item, {
          base,
          ours: ours.items[origin],
          theirs: theirs.items[index],
          bareBase,
        });
        const [ourRank, theirRank] = [ours.ranks.get(origin), theirs.ranks.get(index)];
        if (ourRank === undefined) {
          return [{ json, origin, rank: theirRank ?? from, placedBy: 'theirs', index }];
        }
        merge.hasOverlap ||= theirRank !== undefined;
        return [{ json, origin, rank: ourRank, placedBy: 'ours', index: origin }];
      }),
    );
  }

  addedItems(): Entry[] {
    const { merge, type, ours, theirs, twins } = this;
    this.findTwins();
    merge.hasOverlap ||= twins.size > 0;
    const fromThem = theirs.added.map((index): Entry => {
      const origin = twins.get(index);
      const [mine, other] = [origin === undefined ? undefined : ours.items[origin], theirs.items[index]];
      const isEqual = origin !== undefined && STORED_JSON.same(type.item, mine, other);
      const json = isEqual
        ? mine
        : merge.trail.at(index, () =>
            merge.combine(type.item, { base: undefined, ours: mine, theirs: other }),
          );
      return { json, origin, rank: theirs.ranks.get(index) ?? 0, placedBy: 'theirs', index };
    });
    const shared = new Set(twins.values());
    const fromUs = ours.added
      .filter((index) => !shared.has(index))
      .map((index): Entry => ({
        json: ours.items[index],
        origin: index,
        rank: ours.ranks.get(index) ?? 0,
        placedBy: 'ours',
        index,
      }));
    return [...fromThem, ...fromUs];
  }

  private checkRemoval(from: number, origin: number | undefined, index: number | undefined): void {
    const { merge, ours, theirs } = this;
    const isUnchanged = (item: unknown): boolean => STORED_JSON.same(this.type.item, this.base[from], item);
    if (origin !== undefined) {
      if (!isUnchanged(ours.items[origin])) merge.editedWhatWasRemoved('this save');
    } else if (index !== undefined) {
      if (!isUnchanged(theirs.items[index])) merge.editedWhatWasRemoved('another writer');
    } else {
      merge.hasOverlap = true;
      this.checkReplacements(from);
    }
  }

  /** An item that both sides seem to have removed may have been edited past recognition, by one or by both. */
  private checkReplacements(from: number): void {
    const { type, ours, theirs, compared } = this;
    const [mine, other] = [ours.stretchWithout(from), theirs.stretchWithout(from)];
    const item = this.versions.bareBase?.[from] ?? this.base[from];
    const isObject = STORED_JSON.containerOf(type.item, item) !== undefined;
    const isIdentified = isObject ? identityOf(type.item, item) !== undefined : type.unordered;
    if (!mine || !other || isIdentified || (compared.has(mine) && compared.has(other))) return;
    compared.add(mine).add(other);

    const replacements = [
      mine.added.map((index) => ours.items[index]),
      other.added.map((index) => theirs.items[index]),
    ];
    // An object may also have been moved, so any new one could be it.
    const isInDoubt = isObject
      ? ours.added.length + theirs.added.length > 0
      : replacements.every((items) => items.length > 0);
    if (mine.added.length > 0 && STORED_JSON.same(arrayType(type.item), replacements[0], replacements[1])) {
      for (const [offset, index] of other.added.entries()) this.twins.set(index, mine.added[offset] ?? NaN);
    } else if (isInDoubt) {
      this.merge.conflict('this save and another writer both replaced or removed this item');
    }
  }

  /** Two pushes are two items. But a declared key, a Set, and a list that was given whole hold each item once. */
  private findTwins(): void {
    const { type, ours, theirs, twins } = this;
    const { givenItems = 0 } = this.merge.provenanceOf(ours.items);
    const nameOf = (item: unknown): string => {
      const identity = identityOf(type.item, item);
      return identity?.isDeclared ? `key ${identity.value}` : STORED_JSON.fingerprint(type.item, item);
    };
    const paired = new Set(twins.values());
    const spare = groupBy(theirs.added.filter((index) => !twins.has(index)).reverse(), (index) =>
      nameOf(theirs.items[index]),
    );
    for (const origin of ours.added) {
      const item = ours.items[origin];
      const isHeldOnce = type.unordered || origin < givenItems || identityOf(type.item, item)?.isDeclared;
      const index = isHeldOnce && !paired.has(origin) ? spare.get(nameOf(item))?.pop() : undefined;
      if (index !== undefined) twins.set(index, origin);
    }
  }
}
