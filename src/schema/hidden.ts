import { type Dictionary, setHidden } from '../support/objects';
import type { ModelType } from './types';

/**
 * What was stored with an object but has no place in it. It is never changed once set,
 * so copies share it. A symbol property, unlike a WeakMap, is also found through a Proxy.
 */
export interface Hidden {
  /** Stored keys that the model does not declare. */
  readonly unknownKeys?: Dictionary;
  /** The stored JSON that the object came from, kept only if it has numbers that a double cannot hold. */
  readonly digits?: unknown;
  /** Whether `unknownKeys` holds an ExactNumber, which `JSON.stringify` would round. */
  readonly hasExactUnknowns?: boolean;
}

const HIDDEN = Symbol('stored with');

export function hiddenOf(value: object): Hidden | undefined {
  return (value as { [HIDDEN]?: Hidden })[HIDDEN];
}

export function hide(value: object, hidden: Hidden | undefined): void {
  if (hidden !== hiddenOf(value)) setHidden(value, HIDDEN, hidden);
}

export function carryHidden(source: object, target: object): void {
  const hidden = hiddenOf(source);
  if (hidden) hide(target, hidden);
}

const MADE_FROM = Symbol('made from');

/** Notes an object's model where its class does not tell: for a variant of a union, or an entity without a class. */
export function markAsMadeFrom<T extends object>(model: ModelType, value: T): T {
  if (Object.isExtensible(value)) setHidden(value, MADE_FROM, model);
  return value;
}

export function modelMadeFrom(value: object): ModelType | undefined {
  return (value as { [MADE_FROM]?: ModelType })[MADE_FROM];
}
