import { ANY_JSON } from '../../schema/containers';
import type { Type } from '../../schema/types';
import { JsonError, messageOf, unreadable } from '../../support/errors';
import type { Limits } from '../../support/limits';
import { isObject } from '../../support/objects';
import { JsonText, type StoredJson } from '../stored-json';
import { bytesToText } from '../text/bytes-to-text';
import { checkSize, parseNatively } from '../text/json-text';
import { parseLeniently } from '../text/lenient-parser';
import { StoredReader, type StoredReadOptions } from './stored-reader';

/** What a column holds. */
export type Source = string | Uint8Array;

export interface Reading {
  value: unknown;
  /** Whether an initialiser or an upgrade supplied part of the value. */
  hasFilledIn: boolean;
  /** What the writer would make of the value, where that is known without writing it. */
  stored?: StoredJson;
}

/** Reads stored text. Clean text takes one `JSON.parse` and one walk, and only other text pays for more. */
export function readText(type: Type, source: Source, options: StoredReadOptions): Reading {
  if (typeof source === 'string') {
    const reader = new StoredReader(options);
    checkSize(source, reader.trail.limits);
    const json =
      options.decodeLegacy && !STARTS_AS_CONTAINER.test(source) ? undefined : parseNatively(source);
    const value = json === undefined ? undefined : reader.readParsed(type, json, source);
    if (isObject(json) && value === json && type.shape === 'any') {
      return { value, hasFilledIn: false, stored: new JsonText(source) };
    }
    // A repair may depend on a number's spelling, as when 1.10 is meant as a string, and JSON.parse drops that.
    if (json !== undefined && !reader.hasRepairedNumber) return finish(value, reader);
  }
  const reader = new StoredReader(options);
  return finish(reader.read(type, parseSource(source, reader, type)), reader);
}

/** Parses text or bytes with every digit kept, telling `reader` of the repairs that it took. */
export function parseSource(source: Source, reader: StoredReader, type: Type = ANY_JSON): unknown {
  const { limits } = reader.trail;
  const { strict, decodeLegacy } = reader.options;
  checkSize(source, limits);
  const text = typeof source === 'string' ? source : bytesToText(source);
  const parse = (): unknown =>
    parseLeniently(text, limits, strict ? undefined : (code) => reader.noteRepair(code));
  if (!decodeLegacy || isOwnText(text, type, limits)) return parse();
  let decoded: unknown;
  try {
    decoded = decodeLegacy(text);
  } catch (cause) {
    throw unreadable('decode-legacy', `decodeLegacy threw: ${messageOf(cause)}`, cause);
  }
  if (decoded === undefined) return parse();
  reader.noteRepair('legacy-format');
  return decoded;
}

const STARTS_AS_CONTAINER = /^\s*"?[[{]/;

/** Whether text is JSON, or was before it was cut off. For a list, `5` is rather a `simple-array` of one item. */
function isOwnText(text: string, type: Type, limits: Required<Limits>): boolean {
  const isContainer = STARTS_AS_CONTAINER.test(text);
  const takesPrimitives = type.shape === 'leaf' || type.shape === 'any' || type.shape === 'choice';
  try {
    const json = parseLeniently(text, limits, isContainer ? () => undefined : undefined);
    return isContainer || takesPrimitives || json === null;
  } catch (error) {
    return (
      isContainer && error instanceof JsonError && /^(?:truncated|limit)$/.test(error.issues[0]?.code ?? '')
    );
  }
}

function finish(value: unknown, reader: StoredReader): Reading {
  reader.trail.throwIfFailed();
  return { value, hasFilledIn: reader.hasFilledIn };
}
