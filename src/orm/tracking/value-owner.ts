/** Returning the argument makes a subclass put its private fields on that object. */
class Passthrough {
  constructor(value: object) {
    return value;
  }
}

/**
 * Links a value to its owner through a private field, which nothing else can see or copy.
 * A WeakMap would do the same, but keeps every value that was read alive until a full garbage collection.
 */
export class ValueOwner extends Passthrough {
  #owner: object | undefined;

  static get(value: object): object | undefined {
    return #owner in value ? value.#owner : undefined;
  }

  static set(value: object, owner: object): void {
    if (#owner in value) value.#owner = owner;
    else if (Object.isExtensible(value)) new ValueOwner(value).#owner = owner;
  }
}
