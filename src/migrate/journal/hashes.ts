import type { Source } from '../../codec/read/read-text';
import { parseExactJson } from '../../codec/text/json-text';
import type { Storage } from '../../orm/metadata/storage';
import { UNTYPED } from '../../schema/containers';
import { hashOf } from '../../support/hash';
import { STORED_JSON } from '../../update/compare/equality';

const MARK = '~';

const exactHash = (source: Source | null): string => (source === null ? 'NULL' : hashOf(source));

export const meaningHashOf = (json: unknown): string =>
  hashOf(STORED_JSON.fingerprint(UNTYPED, json)).slice(0, 32);

/**
 * By this, a row is known to hold what a migration wrote, byte for byte and whatever the collation. If its column may
 * become jsonb, half of it is a hash of what the text means, since jsonb keeps no more than that.
 */
export function writtenHashOf(source: Source | null, meaningHash: string | undefined): string {
  return meaningHash ? MARK + exactHash(source).slice(0, 31) + meaningHash : exactHash(source);
}

export function holdsWritten(
  source: Source | null,
  hash: string | null | undefined,
  { type }: Pick<Storage, 'type'>,
): boolean {
  if (!hash?.startsWith(MARK)) return hash === exactHash(source);
  return type === 'jsonb'
    ? typeof source === 'string' && hash.slice(32) === meaningHashOf(parseExactJson(source))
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
