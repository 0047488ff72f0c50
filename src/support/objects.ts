import { memoize } from './collections';

export type Dictionary = Record<string, unknown>;

/** A class, whatever its constructor takes. */
export type Class<T = object> = abstract new (...args: never[]) => T;

export function isObject(value: unknown): value is Dictionary {
  return typeof value === 'object' && value !== null;
}

// The checks below also recognise values from another realm, such as `structuredClone`'s under jest.

export function isPlainObject(value: unknown): value is Dictionary {
  if (!isObject(value)) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype === Object.prototype || prototype === null) return true;
  return !(prototype instanceof Object) && Object.getPrototypeOf(prototype) === null;
}

/** A plain object or an instance of a user's class: not an array, Date, Map, Promise or other built-in. */
export function isStruct(value: unknown): value is Dictionary {
  return isPlainObject(value) || Object.prototype.toString.call(value) === '[object Object]';
}

/** Whether a value is a built-in of another realm. */
export function isForeign(value: unknown, kind: string): boolean {
  return (
    isObject(value) &&
    !(value instanceof Object) &&
    Object.prototype.toString.call(value) === `[object ${kind}]`
  );
}

export function isDate(value: unknown): value is Date {
  return value instanceof Date || isForeign(value, 'Date');
}

export function isMap(value: unknown): value is Map<unknown, unknown> {
  return value instanceof Map || isForeign(value, 'Map');
}

export function isSet(value: unknown): value is Set<unknown> {
  return value instanceof Set || isForeign(value, 'Set');
}

export function isList(value: unknown): value is unknown[] | Set<unknown> {
  return Array.isArray(value) || isSet(value);
}

export function isCollection(value: unknown): value is unknown[] | Set<unknown> | Map<unknown, unknown> {
  return isList(value) || isMap(value);
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return isObject(value) && typeof value.then === 'function';
}

/** The class of an instance, read from its prototype so that an own `constructor` key cannot fake it. */
export function classOf(value: object): Class | undefined {
  return isPlainObject(value)
    ? undefined
    : (Object.getPrototypeOf(value) as { constructor: Class }).constructor;
}

/** An object with the same prototype and no properties. */
export function emptyLike(value: object): Dictionary {
  return Object.create(Object.getPrototypeOf(value) as object | null) as Dictionary;
}

/** A class and its base classes, the most basic first. */
export function lineageOf(target: Class): Class[] {
  const base = Object.getPrototypeOf(target) as Class;
  return base.prototype ? [...lineageOf(base), target] : [target];
}

export function getOwn(source: Dictionary, key: string): unknown {
  return Object.hasOwn(source, key) ? source[key] : undefined;
}

/** Assigns any key as data. Plain assignment of `__proto__` would swap the prototype. */
export function setOwn(target: Dictionary, key: string, value: unknown): void {
  if (key !== '__proto__') target[key] = value;
  else Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
}

export function setNonEnumerable(target: object, key: PropertyKey, value: unknown): void {
  Object.defineProperty(target, key, { value, enumerable: false, writable: true, configurable: true });
}

/** The descriptor of a property, own or inherited. */
export function findDescriptor(target: unknown, key: string): PropertyDescriptor | undefined {
  if (!isObject(target)) return undefined;
  const descriptor = Object.getOwnPropertyDescriptor(target, key);
  return descriptor ?? findDescriptor(Object.getPrototypeOf(target), key);
}

/** An own property or an inherited getter's value. Nothing else that an object inherits is its data. */
export function getData(source: Dictionary, key: string): unknown {
  const isData =
    Object.hasOwn(source, key) || (key !== '__proto__' && findDescriptor(source, key)?.get !== undefined);
  return isData ? source[key] : undefined;
}

/** Says what kind of thing a value is, without giving the value away. */
export function describeValue(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (typeof value === 'number' && !Number.isFinite(value)) return String(value);
  if (Array.isArray(value)) return 'an array';
  if (isDate(value) && Number.isNaN(value.getTime())) return 'an invalid Date';
  if (!isObject(value)) return `a ${typeof value}`;
  return isPlainObject(value) ? 'an object' : `an instance of ${classOf(value)?.name}`;
}

/** A character as a `\u` escape, which JSON and JavaScript both read. */
export function unicodeEscape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

export function isClass(value: unknown): value is Class {
  return typeof value === 'function' && value.prototype !== undefined;
}

/** A private member, as written or as a compiler rewrites it for an older target. */
const PRIVATE_MEMBER = /(?:\.|[\s;{}])#[\w$]|PrivateField|\.set\(this\b/;

/** Whether a class's instances may hold more than their properties show. */
export const hasPrivateState = memoize((target: Class): boolean =>
  lineageOf(target).some((each) => PRIVATE_MEMBER.test(String(each))),
);
