import type { Source } from '../../codec/read/read-text';
import { parseExactJson } from '../../codec/text/json-text';
import type { Storage } from '../../orm/metadata/storage';
import { ExactNumber, normaliseDecimal } from '../../support/exact-number';
import { hashOf } from '../../support/hash';
import { type Dictionary, isObject, setOwn } from '../../support/objects';

const MARK = '~';

const exactHash = (source: Source | null): string => (source === null ? 'NULL' : hashOf(source));

function meaningHash(source: Source | null): string | undefined {
  const json = typeof source === 'string' ? parseExactJson(source) : undefined;
  return json === undefined ? undefined : hashOf(canonicalText(json)).slice(0, 32);
}

/** One text for all spellings of a document. Journals hold its hash, so it must not change. */
function canonicalText(root: unknown): string {
  const longNumbers: [position: number, digits: string][] = [];
  let position = 0;
  const sorted = (json: unknown): unknown => {
    position++;
    if (!isObject(json)) return json;
    if (Array.isArray(json)) return json.map(sorted);
    if (json instanceof ExactNumber) {
      const digits = normaliseDecimal(json.digits);
      if (digits !== normaliseDecimal(String(+json))) longNumbers.push([position, digits]);
      return +json;
    }
    const copy: Dictionary = {};
    for (const key of Object.keys(json).sort()) setOwn(copy, key, sorted(json[key]));
    return copy;
  };
  return JSON.stringify([sorted(root), longNumbers]);
}

/**
 * By this, a row is known to hold what a migration wrote, byte for byte and whatever the collation. If its column may
 * become jsonb, half of it is a hash of what the text means, since jsonb keeps no more than that.
 */
export function writtenHashOf(source: Source | null, { mayBeRespelt }: { mayBeRespelt: boolean }): string {
  const meaning = mayBeRespelt ? meaningHash(source) : undefined;
  return meaning ? MARK + exactHash(source).slice(0, 31) + meaning : exactHash(source);
}

export function holdsWritten(
  source: Source | null,
  hash: string | null | undefined,
  { type }: Pick<Storage, 'type'>,
): boolean {
  if (!hash?.startsWith(MARK)) return hash === exactHash(source);
  return type === 'jsonb'
    ? hash.slice(32) === meaningHash(source)
    : hash.slice(1, 32) === exactHash(source).slice(0, 31);
}

/** A transform is known by its source text, spacing aside. */
export function transformHashOf(transform: object): string {
  return MARK + hashOf(sourceOf(transform).replace(/\s+/g, '')).slice(1);
}

/** A hash without the mark is of the source text as it stands, and was stored when a name could be given to go on with another. */
export function compareTransform(hash: string, transform: object): 'same' | 'different' | 'unsure' {
  if (hash.startsWith(MARK)) return hash === transformHashOf(transform) ? 'same' : 'different';
  return hash === hashOf(sourceOf(transform)) ? 'same' : 'unsure';
}

const sourceOf = (transform: object): string => Function.prototype.toString.call(transform);
