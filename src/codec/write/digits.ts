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
  const stored = storedSites(origin);
  let isCertain = true;
  for (const [place, sites] of sitesOf(json)) {
    const rounded = sites.filter(({ number }) => typeof number === 'number');
    const candidates = rounded.length > 0 ? unclaimed(stored.get(place) ?? [], sites) : [];
    const values = new Set(candidates.map((number) => normaliseDecimal(String(number))));
    if (values.size > 1 && candidates.length !== rounded.length) isCertain = false;
    rounded.forEach(({ parent, key, number }, index) => setOwn(parent, key, candidates[index] ?? number));
  }
  if (isCertain) return;
  trail.report(
    'precision',
    'stored numbers here differ only in digits that a double drops; declare them BigInt',
  );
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
