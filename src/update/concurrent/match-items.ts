import type { ListType, Type } from '../../schema/types';
import { groupBy } from '../../support/collections';
import { longestOrderedRun, type Match, range } from '../compare/align';
import { mayEncodeVariously, STORED_JSON } from '../compare/equality';
import { identityOf } from './item-identity';
import { Likeness } from './likeness';

/** For each item of the later list, the index of the same item in the earlier one. A new item has none. */
export type Origins = (number | undefined)[];

interface MatchOptions {
  /** The earlier list without the defaults that reading gave it. A generated id says nothing of who an item is. */
  withoutDefaults?: unknown[];
  /** Take any item for an edit of the one whose place it took, unless their identities differ. */
  trustsPositions?: boolean;
}

/** How many pairs of items are decoded, at most, to find equal ones among those with several encodings. */
const MAX_DECODED_PAIRS = 100_000;

/**
 * Finds out which item is which in two versions of a list's stored JSON, from the surest sign to the weakest:
 * a key, equality, values that only these two items share, and last, the same place.
 * An item that may as well be another one stays unmatched, and counts as removed and added.
 */
export function matchItems(
  type: ListType,
  before: unknown[],
  after: unknown[],
  options: MatchOptions = {},
): Origins {
  const matching = new Matching(type.item, before, after, options);
  matching.byKey();
  matching.byEquality();
  if (matching.hasLeftovers) matching.byLikeness();
  return matching.origins;
}

/** The indexes in each list between two items that stayed in order. `end` is the second of those in the earlier list. */
interface Gap {
  before: number[];
  after: number[];
  end: number;
}

/** The gaps that hold something: items that were removed, were added or have moved. */
export function gapsIn(origins: Origins, earlierLength: number): Gap[] {
  const matches = origins.flatMap((origin, index): Match[] =>
    origin === undefined ? [] : [[origin, index]],
  );
  const gaps: Gap[] = [];
  let [from, to] = [0, 0];
  for (const [end, laterEnd] of [...longestOrderedRun(matches), [earlierLength, origins.length] as const]) {
    if (from < end || to < laterEnd) gaps.push({ before: range(from, end), after: range(to, laterEnd), end });
    [from, to] = [end + 1, laterEnd + 1];
  }
  return gaps;
}

class Matching {
  readonly origins: Origins;
  private readonly taken = new Set<number>();
  private readonly stored: unknown[];
  private readonly identities: Record<'before' | 'after', (string | undefined)[]>;

  constructor(
    private readonly type: Type,
    private readonly before: unknown[],
    private readonly after: unknown[],
    private readonly options: MatchOptions,
  ) {
    this.origins = after.map(() => undefined);
    this.stored = options.withoutDefaults ?? before;
    const identify = (item: unknown): string | undefined => identityOf(type, item)?.value;
    this.identities = { before: this.stored.map(identify), after: after.map(identify) };
  }

  get hasLeftovers(): boolean {
    return this.taken.size < Math.min(this.before.length, this.after.length);
  }

  byKey(): void {
    const [earlier, later] = [indexesOf(this.identities.before), indexesOf(this.identities.after)];
    for (const [identity, indexes] of later) {
      const [from, to] = [soleOf(earlier.get(identity)), soleOf(indexes)];
      if (identity !== undefined && from !== undefined && to !== undefined) this.pair(from, to);
    }
  }

  byEquality(): void {
    const { type, before, after } = this;
    const pairIfSame = (from: number, to: number): boolean => {
      if (this.origins[to] === from) return true;
      const isSame = this.areFree(from, to) && STORED_JSON.same(type, before[from], after[to]);
      if (isSame) this.pair(from, to);
      return isSame;
    };
    // Among equal items, those that kept their distance from an end are the likeliest to be the same.
    const shorter = Math.min(before.length, after.length);
    let [start, end] = [0, 1];
    while (start < shorter && pairIfSame(start, start)) start++;
    while (end <= shorter - start && pairIfSame(before.length - end, after.length - end)) end++;
    if (before.length === after.length) for (const index of range(start, shorter)) pairIfSame(index, index);
    if (!this.hasLeftovers) return;

    const spare = groupBy(this.freeBefore().reverse(), (from) => STORED_JSON.fingerprint(type, before[from]));
    for (const to of this.freeAfter()) {
      const from = spare.get(STORED_JSON.fingerprint(type, after[to]))?.pop();
      if (from !== undefined) this.pair(from, to);
    }
    if (!mayEncodeVariously(type)) return;
    let budget = MAX_DECODED_PAIRS;
    const candidates = this.freeBefore();
    for (const to of this.freeAfter()) {
      candidates.some((from) => !this.taken.has(from) && (--budget < 0 || pairIfSame(from, to)));
    }
  }

  byLikeness(): void {
    const likeness = new Likeness(this.stored, this.after);
    const neighbours = new Map<number, Set<number>>();
    for (const gap of this.gaps()) {
      const near = new Set(gap.before);
      for (const to of gap.after) neighbours.set(to, near);
    }
    const claims = this.freeAfter().flatMap((to) => {
      const best = highest(likeness.candidatesFor(to).filter(({ from }) => this.mayBeSame(from, to)));
      const isNear = best !== undefined && neighbours.get(to)?.has(best.from) === true;
      return best && likeness.isConvincing(best.from, to, { isNear }) ? [{ ...best, to }] : [];
    });
    for (const rivals of groupBy(claims, ({ from }) => from).values()) {
      const winner = highest(rivals);
      if (winner) this.pair(winner.from, winner.to);
    }

    for (const { before, after } of this.gaps()) {
      if (before.length !== after.length) continue;
      for (const [offset, to] of after.entries()) {
        const from = before[offset] ?? NaN;
        if (!this.mayBeSame(from, to)) continue;
        if (this.options.trustsPositions || likeness.isConvincing(from, to, { isNear: true })) {
          this.pair(from, to);
        }
      }
    }
  }

  /** The unmatched items of both lists, between each two neighbours that stayed in order. */
  private gaps(): { before: number[]; after: number[] }[] {
    return gapsIn(this.origins, this.before.length).map(({ before, after }) => ({
      before: before.filter((from) => !this.taken.has(from)),
      after: after.filter((to) => this.origins[to] === undefined),
    }));
  }

  private mayBeSame(from: number, to: number): boolean {
    const [earlier, later] = [this.identities.before[from], this.identities.after[to]];
    if (!this.areFree(from, to) || (earlier !== undefined && later !== undefined && earlier !== later)) {
      return false;
    }
    const container = STORED_JSON.containerOf(this.type, this.before[from]);
    return container !== undefined && container === STORED_JSON.containerOf(this.type, this.after[to]);
  }

  private areFree(from: number, to: number): boolean {
    return !this.taken.has(from) && this.origins[to] === undefined;
  }

  private pair(from: number, to: number): void {
    this.origins[to] = from;
    this.taken.add(from);
  }

  private freeBefore(): number[] {
    return [...this.before.keys()].filter((from) => !this.taken.has(from));
  }

  private freeAfter(): number[] {
    return [...this.after.keys()].filter((to) => this.origins[to] === undefined);
  }
}

function indexesOf<T>(values: T[]): Map<T | undefined, number[]> {
  return groupBy(values.keys(), (index) => values[index]);
}

function soleOf(indexes: number[] | undefined): number | undefined {
  return indexes?.length === 1 ? indexes[0] : undefined;
}

/** The candidate with the highest score, unless there is a tie. */
function highest<T extends { score: number }>(candidates: T[]): T | undefined {
  const [first, second] = [...candidates].sort((a, b) => b.score - a.score);
  return first?.score === second?.score ? undefined : first;
}
