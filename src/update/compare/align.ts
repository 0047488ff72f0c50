import { groupBy } from '../../support/collections';

/** Positions in the first and second list that hold the same item. */
export type Match = [before: number, after: number];

/**
 * Pairs up equal items of two lists, keeping their order. The common ends are matched first,
 * then the longest ordered run of the rest, in O(n log n) however much has changed.
 */
export function align(before: readonly string[], after: readonly string[]): Match[] {
  let start = 0;
  let tail = 0;
  const shorter = Math.min(before.length, after.length);
  while (start < shorter && before[start] === after[start]) start++;
  while (tail < shorter - start && before[before.length - 1 - tail] === after[after.length - 1 - tail]) {
    tail++;
  }

  const unmatched = groupBy(range(start, before.length - tail).reverse(), (index) => before[index]);
  const candidates = range(start, after.length - tail).flatMap((index): Match[] => {
    const position = unmatched.get(after[index])?.pop();
    return position === undefined ? [] : [[position, index]];
  });
  return [
    ...range(0, start).map((index): Match => [index, index]),
    ...longestOrderedRun(candidates),
    ...range(0, tail).map((offset): Match => [before.length - tail + offset, after.length - tail + offset]),
  ];
}

interface Link {
  match: Match;
  previous: Link | undefined;
}

/** Patience sorting: `ends[n]` closes the best run of length n + 1 found so far. */
export function longestOrderedRun(matches: Match[]): Match[] {
  const ends: Link[] = [];
  for (const match of matches) {
    let [low, high] = [0, ends.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((ends[middle]?.match[0] ?? Infinity) < match[0]) low = middle + 1;
      else high = middle;
    }
    ends[low] = { match, previous: ends[low - 1] };
  }
  const run: Match[] = [];
  for (let link = ends.at(-1); link; link = link.previous) run.push(link.match);
  return run.reverse();
}

export function range(from: number, to: number): number[] {
  return Array.from({ length: to - from }, (_, offset) => from + offset);
}
