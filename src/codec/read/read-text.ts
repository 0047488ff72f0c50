import type { Type } from '../../schema/types';
import { bytesToText } from '../text/bytes-to-text';
import { checkSize, parseNatively } from '../text/json-text';
import { parseLeniently } from '../text/lenient-parser';
import { type ParseOptions, StoredReader, type StoredReadOptions } from './stored-reader';

/** What a column holds. */
export type Source = string | Uint8Array;

export interface Reading {
  value: unknown;
  /** Whether an initialiser or an upgrade supplied part of the value. */
  hasFilledIn: boolean;
}

/** Reads stored text. Clean text takes one `JSON.parse` and one walk, and only other text pays for more. */
export function readText(type: Type, source: Source, options: StoredReadOptions): Reading {
  if (typeof source === 'string') {
    const reader = new StoredReader(options);
    checkSize(source, reader.trail.limits);
    const json = parseNatively(source);
    const value = json === undefined ? undefined : reader.readParsed(type, json);
    // A repair may depend on a number's spelling, as when 1.10 is meant as a string, and JSON.parse drops that.
    if (json !== undefined && !reader.hasRepairedNumber) return finish(value, reader);
  }
  const reader = new StoredReader(options);
  return finish(reader.read(type, parseSource(source, reader, options)), reader);
}

/** Parses text or bytes with every digit kept, telling `reader` of the repairs that it took. */
export function parseSource(source: Source, reader: StoredReader, { strict }: ParseOptions = {}): unknown {
  checkSize(source, reader.trail.limits);
  if (typeof source !== 'string') return parseSource(bytesToText(source), reader, { strict });
  return parseLeniently(source, reader.trail.limits, strict ? undefined : (code) => reader.noteRepair(code));
}

function finish(value: unknown, reader: StoredReader): Reading {
  reader.trail.throwIfFailed();
  return { value, hasFilledIn: reader.hasFilledIn };
}
