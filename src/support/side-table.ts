import { entryOf } from './collections';

/** Returning the argument makes a subclass put its private fields on that object. */
class Passthrough {
  constructor(value: object) {
    return value;
  }
}

/**
 * Works like a WeakMap, through a private field on the key, which nothing else can see or copy. It is for keys that
 * live no longer than a request: a real WeakMap keeps what its values refer to until a full garbage collection.
 */
export function sideTable<V, K extends object = object>(): {
  get(key: K): V | undefined;
  set(key: K, value: V | undefined): void;
} {
  const frozenKeys = new WeakMap<object, V | undefined>();
  return class Marked extends Passthrough {
    #value: V | undefined;

    static get(key: object): V | undefined {
      return #value in key ? key.#value : frozenKeys.get(key);
    }

    static set(key: object, value: V | undefined): void {
      if (#value in key) key.#value = value;
      else if (Object.isExtensible(key)) new Marked(key).#value = value;
      else frozenKeys.set(key, value);
    }
  };
}

/** Like `memoize`, for short-lived keys. */
export function memoizeOnKey<K extends object, V>(compute: (key: K) => V): (key: K) => V {
  const results = sideTable<V, K>();
  return (key) => entryOf<K, V>(results, key, compute);
}
