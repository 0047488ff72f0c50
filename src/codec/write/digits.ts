import { entryOf, groupBy, memoize } from '../../support/collections';
import { ExactNumber, isNumeric, normaliseDecimal } from '../../support/exact-number';
import { type Dictionary, isObject, setOwn } from '../../support/objects';
import type { Trail } from '../../support/trail';

interface Site {
  parent: Dictionary;
  key: string;
  number: number | ExactNumber;
}

/**
 * Puts stored digits back into freshly encoded JSON, wherever a number still has the value that
 * those digits were rounded to. Array positions are ignored, so items may have moved.
 * It is an issue if several stored numbers were rounded alike and it is unknown which ones remain.
 */
export function restoreDigits(origin: object, json: object, trail: Trail): void {
  const [stored, current] = [storedSites(origin), sitesOf(json)];
  const arrivals: Site[] = [];
  let isCertain = true;
  for (const [place, sites] of current) {
    const rounded = sites.filter(({ number }) => typeof number === 'number');
    const candidates = rounded.length > 0 ? unclaimed(stored.get(place) ?? [], sites) : [];
    if (!areAlike(candidates) && candidates.length !== rounded.length) isCertain = false;
    for (const [index, site] of rounded.entries()) {
      const number = candidates[index];
      if (number !== undefined) put(site, number);
      else if (keepsDigitsWhenMoved(+site.number)) arrivals.push(site);
    }
  }

  // Only at the root is it known that a number has left its place, and is nowhere else.
  if (arrivals.length > 0 && trail.path.length === 0) {
    const gone = groupBy(unclaimed([...stored.values()].flat(), [...current.values()].flat()), Number);
    for (const [double, sites] of groupBy(arrivals, ({ number }) => +number)) {
      const candidates = gone.get(double) ?? [];
      isCertain &&= areAlike(candidates);
      for (const site of sites) put(site, candidates[0] ?? double);
    }
  }
  if (isCertain) return;
  trail.report(
    'precision',
    'stored numbers here differ only in digits that a double drops; declare them BigInt',
  );
}

function put(site: Site, number: Site['number']): void {
  setOwn(site.parent, site.key, number);
  site.number = number;
}

const areAlike = (numbers: Site['number'][]): boolean =>
  new Set(numbers.map((number) => normaliseDecimal(String(number)))).size <= 1;

/** An integer past 2^53 that has gone from one key and come to another was moved. A smaller number may be a coincidence. */
export const keepsDigitsWhenMoved = (number: number): boolean => Math.abs(number) > Number.MAX_SAFE_INTEGER;

/** The numbers in stored JSON of which a double would lose something. */
export function longNumbersIn(origin: unknown): ExactNumber[] {
  const numbers = isObject(origin)
    ? [...storedSites(origin).values()].flat().map(({ number }) => number)
    : [];
  return numbers.filter((number) => number instanceof ExactNumber).filter(({ fitsDouble }) => !fitsDouble);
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

/** Every number in some JSON, grouped by its path without indexes and by its value as a double. */
function sitesOf(json: object): Map<string, Site[]> {
  const sites = new Map<string, Site[]>();
  const visit = (parent: Dictionary, path: string): void => {
    for (const [key, part] of Object.entries(parent)) {
      const place = `${path}/${Array.isArray(parent) ? '' : JSON.stringify(key)}`;
      if (isNumeric(part)) {
        entryOf(sites, `${place}=${+part}`, (): Site[] => []).push({ parent, key, number: part });
      } else if (isObject(part)) visit(part, place);
    }
  };
  visit(json as Dictionary, '');
  return sites;
}
