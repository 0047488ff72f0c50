import { arrayType, decodeKey, recordType } from '../../schema/containers';
import { carryHidden } from '../../schema/hidden';
import { isCustom } from '../../schema/leaves/custom';
import {
  type AnyType,
  type DictType,
  type LeafType,
  type ListType,
  MISMATCH,
  type ModelType,
  type Type,
} from '../../schema/types';
import { expectedVariants } from '../../schema/values';
import { ExactNumber } from '../../support/exact-number';
import { isPlainObject } from '../../support/objects';
import type { Segment } from '../../support/path';
import { Trail } from '../../support/trail';
import { forUserCode } from '../write/digits';

/** Builds rich values from JSON. The subclasses know how stored text and a program's input differ. */
export abstract class Reader extends Trail {
  /** Reads a value. After a failure `issues` says why, and the result is not to be used. */
  read(type: Type, json: unknown): unknown {
    if (json === null) return null;
    if (type.shape === 'leaf') return this.readLeaf(type, json);
    if (type.shape === 'any') return this.readAny(type, json);
    if (!this.open(json)) return undefined;
    const value = this.readContainer(type, json);
    this.close();
    return value;
  }

  readAt(key: Segment, type: Type, json: unknown): unknown {
    if (json === null) return null;
    // Most values are sound leaves, which need no place on the path.
    if (type.shape === 'leaf' && typeof json !== 'object') {
      const value = type.decode(json);
      if (value !== MISMATCH) return value;
    }
    this.path.push(key);
    const value = this.read(type, json);
    this.path.pop();
    return value;
  }

  protected abstract readContainer(type: Exclude<Type, LeafType | AnyType>, json: unknown): unknown;
  protected abstract readLeaf(type: LeafType, json: unknown): unknown;
  /** Reads what an untyped field holds, other than strings, booleans, arrays and plain objects. */
  protected abstract readOddity(type: AnyType, json: unknown): unknown;

  protected readAny(type: AnyType, json: unknown): unknown {
    if (typeof json === 'string' || typeof json === 'boolean') return json;
    if (Array.isArray(json)) return this.read(arrayType(type), json);
    return isPlainObject(json) ? this.read(recordType(type), json) : this.readOddity(type, json);
  }

  protected decodeLeaf(type: LeafType, json: unknown): unknown {
    if (isCustom(type)) return type.decode(forUserCode(json));
    const value = type.decode(json);
    return value === MISMATCH && json instanceof ExactNumber ? type.decode(json.valueOf()) : value;
  }

  protected readItems(type: ListType, items: readonly unknown[]): object {
    const values: unknown[] = [];
    for (let index = 0; index < items.length; index++) {
      values.push(this.readAt(index, type.item, items[index]));
    }
    return type.create(values);
  }

  protected readEntries(type: DictType, source: object, sourceType: DictType): object {
    const dict = type.create();
    for (const sourceKey of sourceType.keys(source)) {
      const name = String(sourceKey);
      const key = decodeKey(type, name);
      const json = sourceType.get(source, sourceKey);
      if (key === MISMATCH) this.report('type', `expected the key to be ${type.key.expected}`, name);
      else if (json !== undefined) type.set(dict, key, this.readAt(name, type.value, json));
    }
    carryHidden(source, dict);
    return dict;
  }
}

export function expectedJson(type: Exclude<Type, LeafType | AnyType>): string {
  if (type.shape === 'union') return expectedVariants(type);
  return `${type.shape === 'list' ? 'an array' : 'an object'} for ${type.name}`;
}

export function notAModel({ name }: ModelType): string {
  return `${name} declares no fields; give its properties @JsonField(), or describe it with customType(…)`;
}
