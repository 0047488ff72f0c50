import { type Dictionary, setNonEnumerable } from '../support/objects';
import type { ListType, ModelType, Tag } from './types';

/**
 * What is known of an object but has no place in it. It is never changed once set,
 * so copies share it. A symbol property, unlike a WeakMap, is also found through a Proxy.
 */
export interface Hidden {
  /** Stored keys that the model does not declare. */
  readonly unknownKeys?: Dictionary;
  /** The stored JSON that the object came from, kept only if it holds an ExactNumber. */
  readonly digits?: unknown;
  /** Whether `unknownKeys` holds an ExactNumber, which `JSON.stringify` would round. */
  readonly hasExactUnknowns?: boolean;
  /** The items that a patch gave a list as its whole content. Unlike pushed ones, they are not stored twice. */
  readonly givenItems?: readonly unknown[];
  /** Set on a list that a patch created only to append to it. */
  readonly isForAppending?: boolean;
}

const HIDDEN = Symbol('stored with');

export function hiddenOf(value: object): Hidden | undefined {
  return (value as { [HIDDEN]?: Hidden })[HIDDEN];
}

export function hide(value: object, hidden: Hidden | undefined): void {
  if (hidden !== hiddenOf(value)) setNonEnumerable(value, HIDDEN, hidden);
}

export function carryHidden(source: object, target: object): void {
  const hidden = hiddenOf(source);
  if (hidden) hide(target, hidden);
}

/** What an object's class does not tell: the tag of the union that made it, or the model of a classless entity. */
interface Origin {
  readonly tag?: Tag;
  readonly model?: ModelType;
}

const ORIGIN = Symbol('origin');
const sealedOrigins = new WeakMap<object, Origin>();

export function noteOrigin<T extends object>(value: T, origin: Origin): T {
  if (Object.isExtensible(value)) setNonEnumerable(value, ORIGIN, origin);
  else sealedOrigins.set(value, origin);
  return value;
}

export function originOf(value: object): Origin | undefined {
  return (value as { [ORIGIN]?: Origin })[ORIGIN] ?? sealedOrigins.get(value);
}

/** Notes that a list's items were set as a whole. */
export function markAsGiven(type: ListType, list: object): void {
  hide(list, { ...hiddenOf(list), givenItems: [...type.items(list)] });
}
