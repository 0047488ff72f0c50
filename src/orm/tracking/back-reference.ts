/** Returning the argument makes a subclass put its private fields on that object. */
class Passthrough {
  constructor(value: object) {
    return value;
  }
}

/**
 * Works like a WeakMap, through a private field on the key, which nothing else can see or copy.
 * A real WeakMap would keep every key alive until a full garbage collection.
 */
export function backReference<T>(): { get(key: object): T | undefined; set(key: object, target: T): void } {
  const frozenKeys = new WeakMap<object, T>();
  return class Marked extends Passthrough {
    #target: T | undefined;

    static get(key: object): T | undefined {
      return #target in key ? key.#target : frozenKeys.get(key);
    }

    static set(key: object, target: T): void {
      if (#target in key) key.#target = target;
      else if (Object.isExtensible(key)) new Marked(key).#target = target;
      else frozenKeys.set(key, target);
    }
  };
}
