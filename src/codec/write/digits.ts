import { entryOf, groupBy, memoize } from '../../support/collections';
import { ExactNumber, isNumeric, normaliseDecimal } from '../../support/exact-number';
import { type Dictionary, isObject, isPlainObject, setOwn } from '../../support/objects';

interface Site {
  parent: Dictionary;
  key: string;
  number: number | ExactNumber;
}

/**
 * Puts stored digits back into freshly encoded JSON, wherever a number still has the value that
 * those digits were rounded to. Array positions are ignored, so items may have moved.
 * Returns false if several stored numbers were rounded alike and it is unknown which ones remain.
 */
export function restoreDigits(origin: object, tree: object): boolean {
  const stored = storedSites(origin);
  let isCertain = true;
  for (const [place, sites] of sitesOf(tree)) {
    const rounded = sites.filter(({ number }) => typeof number === 'number');
    const candidates = rounded.length > 0 ? unclaimed(stored.get(place) ?? [], sites) : [];
    const values = new Set(candidates.map((number) => normaliseDecimal(String(number))));
    if (values.size > 1 && candidates.length !== rounded.length) isCertain = false;
    rounded.forEach(({ parent, key, number }, index) => setOwn(parent, key, candidates[index] ?? number));
  }
  return isCertain;
}

/** A copy of stored JSON for the user's own code, with ordinary numbers wherever those are exact. */
export function forUserCode(tree: unknown): unknown {
  if (!isObject(tree)) return tree;
  if (tree instanceof ExactNumber) return tree.fitsDouble ? tree.valueOf() : tree;
  if (Array.isArray(tree)) return tree.map(forUserCode);
  if (!isPlainObject(tree)) return tree;
  const copy: Dictionary = {};
  for (const key of Object.keys(tree)) setOwn(copy, key, forUserCode(tree[key]));
  return copy;
}

/** The stored numbers that no nested object has already put back. */
function unclaimed(stored: Site[], current: Site[]): (number | ExactNumber)[] {
  const claims = groupBy(
    current.filter(({ number }) => number instanceof ExactNumber),
    ({ number }) => String(number),
  );
  return stored.map(({ number }) => number).filter((number) => !claims.get(String(number))?.pop());
}

const storedSites = memoize(sitesOf);

/** Every number in a tree, grouped by its path without indexes and by its value as a double. */
function sitesOf(tree: object): Map<string, Site[]> {
  const sites = new Map<string, Site[]>();
  const visit = (parent: Dictionary, path: string): void => {
    for (const [key, part] of Object.entries(parent)) {
      const place = `${path}/${Array.isArray(parent) ? '' : JSON.stringify(key)}`;
      if (isNumeric(part)) {
        entryOf(sites, `${place}=${+part}`, (): Site[] => []).push({ parent, key, number: part });
      } else if (isObject(part)) visit(part, place);
    }
  };
  visit(tree as Dictionary, '');
  return sites;
}
