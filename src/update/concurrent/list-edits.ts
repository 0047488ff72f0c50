import { gapsIn, type Origins } from './match-items';

/** A stretch of a list between two items that stayed in order. */
export interface Stretch {
  /** The new items in it. */
  readonly added: number[];
}

/** What one side did to a list. */
export class ListEdits {
  /** Where each item of the base now is, unless it was removed. */
  readonly positions = new Map<number, number>();
  /** For each new or moved item, a number that sorts it among the base's indexes. */
  readonly ranks = new Map<number, number>();
  readonly added: number[] = [];
  private readonly stretches = new Map<number, Stretch>();

  constructor(
    baseLength: number,
    readonly items: unknown[],
    origins: Origins,
  ) {
    for (const [index, origin] of origins.entries()) {
      if (origin === undefined) this.added.push(index);
      else this.positions.set(origin, index);
    }
    for (const { before: vacated, after: arrived, end } of gapsIn(origins, baseLength)) {
      // An item takes the place of one that left, or else goes just before the next one that stayed.
      for (const [offset, index] of arrived.entries()) this.ranks.set(index, vacated[offset] ?? end - 0.5);
      const removed = vacated.filter((from) => !this.positions.has(from));
      const stretch = { added: arrived.filter((index) => origins[index] === undefined) };
      for (const from of removed) this.stretches.set(from, stretch);
    }
  }

  /** The stretch from which an item of the base was removed. */
  stretchWithout(from: number): Stretch | undefined {
    return this.stretches.get(from);
  }
}
