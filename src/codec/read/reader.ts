import { ANYTHING, checkedKey, checkLength, itemAt, mapType, recordType } from '../../schema/containers';
import { carryHidden } from '../../schema/hidden';
import { STRING } from '../../schema/leaves/primitives';
import { type CompositeType, type DictType, type ListType, MISMATCH, type Type } from '../../schema/types';
import { expectedVariants } from '../../schema/values';
import { type Dictionary, isMap, isPlainObject } from '../../support/objects';
import type { Segment } from '../../support/path';
import type { Trail } from '../../support/trail';

/** Builds rich values from JSON. Stored text and a program's input each have a reader, and share these steps. */
export interface Reader {
  readonly trail: Trail;
  /** Reads a value. After a failure the trail says why, and the result is not to be used. */
  read(type: Type, json: unknown): unknown;
  /** Reads one step further down the path. */
  readAt(key: Segment, type: Type, json: unknown): unknown;
}

export function readItems(reader: Reader, type: ListType, items: readonly unknown[]): object {
  const values: unknown[] = [];
  if (type.tuple && !checkLength(type, items.length, reader.trail)) return values;
  for (let index = 0; index < items.length; index++) {
    values.push(reader.readAt(index, itemAt(type, index), items[index]));
  }
  return type.create(values);
}

export function readEntries(
  reader: Reader,
  type: DictType,
  source: Dictionary | Map<unknown, unknown>,
): object {
  const dict = type.create();
  const sourceType =
    !isPlainObject(source) && isMap(source) ? mapType(STRING, ANYTHING) : recordType(ANYTHING);
  for (const sourceKey of sourceType.keys(source)) {
    const key = checkedKey(type, sourceKey, reader.trail);
    const json = sourceType.get(source, sourceKey);
    if (key === MISMATCH || json === undefined) continue;
    type.set(dict, key, reader.readAt(String(sourceKey), type.value, json));
  }
  carryHidden(source, dict);
  return dict;
}

/** Completes "expected …" in an error. */
export function expectedJson(type: CompositeType): string {
  if (type.shape === 'union') return expectedVariants(type);
  return `${type.shape === 'list' ? 'an array' : 'an object'} for ${type.name}`;
}
