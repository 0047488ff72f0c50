import { once } from '../../support/collections';
import { misuse } from '../../support/errors';
import type { Class } from '../../support/objects';
import { choiceOf } from '../choices';
import { compile, Deferred, unionOf } from '../compiling/compile';
import { canBeKey, mapType, recordType, setType, tupleType } from '../containers';
import { type CustomCodec, customLeaf } from '../leaves/custom';
import { enumLeaf, type Literal } from '../leaves/enum';
import type { Type } from '../types';

/** A type made by a function such as `mapOf`, `oneOf` or `customType`, whose values are `T`. */
export interface TypeOf<T> {
  /** Only the compiler sees this. */
  readonly '~value': T;
}

/** A type expression: `String`, `Date`, a class, `[T]`, `mapOf(T)` and so on. */
export type JsonType = Class<unknown> | BigIntConstructor | TypeOf<unknown> | readonly JsonType[];

/** The rich value that a type expression describes. */
export type Infer<T> =
  T extends TypeOf<infer Value> ? Value
  : T extends StringConstructor ? string
  : T extends NumberConstructor ? number
  : T extends BooleanConstructor ? boolean
  : T extends BigIntConstructor ? bigint
  : T extends DateConstructor ? Date
  : T extends ObjectConstructor ? unknown
  : T extends { isBuffer(value: unknown): boolean } ? Buffer
  : T extends Uint8ArrayConstructor ? Uint8Array
  : T extends readonly (infer Item)[] ? (JsonType extends Item ? unknown[] : Infer<Item>[])
  : T extends Class<infer Instance> ? Instance
  : never; // prettier-ignore

export function deferred<T>(build: () => Type): TypeOf<T> {
  return new Deferred(build) as unknown as TypeOf<T>;
}

/**
 * A Map with string keys, stored as an object.
 * @example
 * ```ts
 * const lastSeen = mapOf(Date); // Map<string, Date>
 * ```
 */
export function mapOf<V extends JsonType>(value: V): TypeOf<Map<string, Infer<V>>>;
/** A Map whose keys are strings, numbers, bigints or enum members, stored as an object. */
export function mapOf<K extends JsonType, V extends JsonType>(
  key: K,
  value: V,
): TypeOf<Map<Infer<K>, Infer<V>>>;
export function mapOf(...args: JsonType[]): TypeOf<unknown> {
  const [key, value] = args.length === 1 ? [String, ...args] : args;
  return deferred(() => {
    const keyType = compile(key, 'the key type of mapOf');
    if (!canBeKey(keyType)) {
      const remedy = 'use String, Number, BigInt or enumOf(…)';
      throw misuse('schema', `the key type of mapOf is ${keyType.name}; ${remedy}`);
    }
    return mapType(keyType, compile(value, 'the value type of mapOf'));
  });
}

/**
 * A Set, stored as an array.
 * @example
 * ```ts
 * const tags = setOf(String); // Set<string>
 * ```
 */
export function setOf<T extends JsonType>(item: T): TypeOf<Set<Infer<T>>> {
  return deferred(() => setType(compile(item, 'the item type of setOf')));
}

/**
 * A plain object with any keys and one type of value.
 * @example
 * ```ts
 * const counts = recordOf(Number); // Record<string, number>
 * ```
 */
export function recordOf<V extends JsonType>(value: V): TypeOf<Record<string, Infer<V>>> {
  return deferred(() => recordType(compile(value, 'the value type of recordOf')));
}

/**
 * One of a list of literals.
 * @example
 * ```ts
 * const theme = enumOf(['light', 'dark']);
 * ```
 */
export function enumOf<const T extends Literal>(members: readonly T[]): TypeOf<T>;
/** One of the members of a TypeScript enum. */
export function enumOf<E extends Readonly<Record<string, Literal>>>(members: E): TypeOf<E[keyof E]>;
export function enumOf(members: readonly Literal[] | Readonly<Record<string, Literal>>): TypeOf<Literal> {
  return deferred(once(() => enumLeaf(members)));
}

/**
 * One of several models, told apart in JSON by the key `tag`.
 * @example
 * ```ts
 * const shape = oneOf('kind', { dot: defineModel({ x: Number }), line: defineModel({ length: Number }) });
 * ```
 */
export function oneOf<V extends Record<string, Class>>(tag: string, variants: V): TypeOf<Infer<V[keyof V]>> {
  return deferred(() => unionOf(tag, Object.entries(variants)));
}

/**
 * An array with one item of each of these types. Two writers' edits inside one are never combined.
 * @example
 * ```ts
 * const position = tupleOf(Number, Number);
 * ```
 */
export function tupleOf<const T extends readonly JsonType[]>(
  ...positions: T
): TypeOf<{ -readonly [I in keyof T]: Infer<T[I]> }> {
  return deferred(() => tupleType(positions.map((each, index) => compile(each, `item ${index} of tupleOf`))));
}

/**
 * One of several types with no tag. They must be stored as different kinds of JSON, such as a string and an array.
 * @example
 * ```ts
 * const oneOrMany = anyOf(String, [String]);
 * ```
 */
export function anyOf<const T extends readonly JsonType[]>(...members: T): TypeOf<Infer<T[number]>> {
  return deferred(() => choiceOf(members.map((each) => compile(each, 'a member of anyOf'))));
}

/**
 * A type of your own, such as a Decimal, stored as whatever JSON `encode` returns.
 * @example
 * ```ts
 * const pattern = customType({ encode: (value: RegExp) => value.source, decode: (text) => new RegExp(text) });
 * ```
 */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- lets an unannotated `decode` use its argument
export function customType<Value, Json = any>(codec: CustomCodec<Value, Json>): TypeOf<Value> {
  return deferred(once(() => customLeaf(codec)));
}
