import { memoize } from '../support/collections';
import {
  type Dictionary,
  getData,
  getOwn,
  isMap,
  isObject,
  isPlainObject,
  isSet,
  isStruct,
  setOwn,
} from '../support/objects';
import type { Trail } from '../support/trail';
import { STRING } from './leaves/primitives';
import { type AnyType, type DictType, type LeafType, type ListType, MISMATCH, type Type } from './types';

/** A field with no declared or inferable type. */
export const UNTYPED: AnyType = { shape: 'any', name: 'JSON', takes: 'json' };
/** A field declared as `Object`. */
export const ANY_JSON: AnyType = { shape: 'any', name: 'Object', takes: 'toJSON' };
/** A value outside any schema, such as a plain object given to `merge`. */
export const ANYTHING: AnyType = { shape: 'any', name: 'anything', takes: 'anything' };

/** A value inside an instance of a class without decorators. */
export const HELD: AnyType = { ...ANYTHING, goesByValue: true };

export const arrayType = memoize((item: Type): ListType => ({
  shape: 'list',
  name: `[${item.name}]`,
  item,
  unordered: false,
  is: Array.isArray,
  items: (array: unknown[]) => array,
  create: (items) => items,
  refill(array: unknown[], items) {
    if (array === items) return;
    items.forEach((element, index) => (array[index] = element));
    array.length = items.length;
  },
}));

export const setType = memoize((item: Type): ListType => ({
  shape: 'list',
  name: `setOf(${item.name})`,
  item,
  unordered: true,
  is: isSet,
  items: (set: Set<unknown>) => [...set],
  create: (items) => new Set(items),
  refill(set: Set<unknown>, items) {
    set.clear();
    for (const member of items) set.add(member);
  },
}));

export const recordType = memoize((value: Type): DictType => ({
  shape: 'dict',
  name: `recordOf(${value.name})`,
  key: STRING,
  value,
  is: isPlainObject,
  create: () => ({}),
  keys: Object.keys,
  has: Object.hasOwn,
  get: getOwn,
  set: setOwn,
  delete: (record: Dictionary, key: string) => void delete record[key],
}));

/** An instance of a class without decorators. */
export const INSTANCE: DictType = { ...recordType(HELD), name: 'an object', is: isStruct, get: getData };

type AnyMap = Map<unknown, unknown>;

const mapTypesByKey = memoize((key: LeafType) =>
  memoize((value: Type): DictType => ({
    shape: 'dict',
    name: key === STRING ? `mapOf(${value.name})` : `mapOf(${key.name}, ${value.name})`,
    key,
    value,
    is: isMap,
    create: () => new Map(),
    keys: (map: AnyMap) => [...map.keys()],
    has: (map: AnyMap, name) => map.has(name),
    get: (map: AnyMap, name) => map.get(name),
    set: (map: AnyMap, name, entry) => void map.set(name, entry),
    delete: (map: AnyMap, name) => void map.delete(name),
  })),
);

export function mapType(key: LeafType, value: Type): DictType {
  return mapTypesByKey(key)(value);
}

/** A Map finds its keys by identity, which rules out any leaf that is an object. */
export const canBeKey = (type: Type): type is LeafType => type.shape === 'leaf' && !type.copy;

/** The key that a JSON object's key stands for, or MISMATCH. Only one spelling is taken, so two never collide. */
export function decodeKey(type: DictType, text: string): unknown {
  let key = type.key.decode(text);
  if (key === MISMATCH && type.key.coerce) key = type.key.coerce(text);
  return key !== MISMATCH && String(key) === text ? key : MISMATCH;
}

/** Like `decodeKey` for a key of any input, which is reported if it does not fit. */
export function checkedKey(type: DictType, given: unknown, trail: Trail): unknown {
  const key = isObject(given) ? MISMATCH : decodeKey(type, String(given));
  if (key === MISMATCH) trail.report('type', `expected the key to be ${type.key.expected}`, String(given));
  return key;
}

/** `rest` is the type of any further items, and `minLength` lets the last positions be left out. */
export function tupleType(
  positions: readonly Type[],
  { rest, minLength = positions.length }: { rest?: Type; minLength?: number } = {},
): ListType {
  const tuple = { positions, minLength, maxLength: rest ? Infinity : positions.length };
  const [first, ...others] = new Set(positions);
  const item = rest ?? (first && others.length === 0 ? first : ANYTHING);
  return { ...arrayType(item), name: `tupleOf(${positions.map(({ name }) => name).join(', ')})`, tuple };
}

export function itemAt({ item, tuple }: ListType, index: number): Type {
  return tuple?.positions[index] ?? item;
}

/** Reports a tuple of the wrong length, and says whether the length is right. */
export function checkLength({ tuple, name }: ListType, length: number, trail: Trail): boolean {
  if (!tuple || (length >= tuple.minLength && length <= tuple.maxLength)) return true;
  const wanted =
    tuple.minLength === tuple.maxLength ? '' : length < tuple.minLength ? 'at least ' : 'at most ';
  trail.report(
    'type',
    `expected ${wanted}${length < tuple.minLength ? tuple.minLength : tuple.maxLength} items for ${name}, found ${length}`,
  );
  return false;
}
