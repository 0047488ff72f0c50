import { carryHidden, noteOrigin } from '../schema/hidden';
import { leafOfValue } from '../schema/leaves/built-in';
import { port } from '../schema/port';
import { itemTypeOf } from '../schema/steps';
import { MISMATCH, type ModelType, type Type } from '../schema/types';
import { modelOfValue } from '../schema/values';
import {
  classOf,
  type Dictionary,
  emptyLike,
  isMap,
  isObject,
  isSet,
  isStruct,
  setOwn,
} from '../support/objects';

/**
 * A deep copy that keeps classes, Maps, Sets, Dates, cycles and hidden unknown keys.
 * An entity's unread JSON columns stay unread, and the clone is tracked apart from the original.
 */
export function clone<T>(value: T): T {
  const copy = new Cloner().run(value) as T;
  port.noteClone(value, copy);
  return copy;
}

export class Cloner {
  private readonly clones = new Map<object, unknown>();
  /** Containers are filled from a queue, so that a long chain of relations cannot overflow the stack. */
  private readonly unfilled: (() => void)[] = [];

  /** `inspect` sees the model of each instance, and may throw to refuse it. */
  constructor(private readonly inspect?: (model: ModelType) => void) {}

  run(value: unknown): unknown {
    const result = this.cloneOf(value);
    for (let next = 0; next < this.unfilled.length; next++) this.unfilled[next]?.();
    return result;
  }

  private cloneOf(value: unknown, type?: Type): unknown {
    if (!isObject(value)) return value;
    let copy = this.clones.get(value);
    if (copy === undefined) this.clones.set(value, (copy = this.start(value, type)));
    return copy;
  }

  private start(value: Dictionary, type: Type | undefined): unknown {
    const leaf = type?.shape === 'leaf' && type.trustsDeclaration ? type : leafOfValue(value);
    if (leaf) {
      const copy = leaf.copy?.(value);
      return copy === MISMATCH ? value : copy;
    }
    const part = itemTypeOf(type);
    const cloneItem = (item: unknown): unknown => this.cloneOf(item, part);
    if (Array.isArray(value)) {
      return this.queue<unknown[]>(value, [], (items) =>
        value.forEach((item) => items.push(cloneItem(item))),
      );
    }
    if (isSet(value)) {
      return this.queue(value, new Set(), (set) => value.forEach((item) => set.add(cloneItem(item))));
    }
    if (isMap(value)) {
      return this.queue(value, new Map(), (map) =>
        value.forEach((entry, key) => map.set(this.cloneOf(key), cloneItem(entry))),
      );
    }
    return isStruct(value)
      ? this.startObject(value, type?.shape === 'model' ? type : undefined, part)
      : value;
  }

  private startObject(source: Dictionary, declared: ModelType | undefined, part: Type | undefined): unknown {
    const own = modelOfValue(source);

    // An undeclared class with a toJSON, such as Decimal, is a value object that may have #private state.
    if (!own && classOf(source) && typeof source.toJSON === 'function') return source;
    if (own) this.inspect?.(own);
    // Only the constructor can install #private members. For a variant, `create` also notes the tag.
    const shell = own?.target ? own.create() : emptyLike(source);
    if (own && !own.target) noteOrigin(shell, { model: own });
    return this.queue(source, shell, (target) => this.fillObject(source, target, own ?? declared, part));
  }

  private fillObject(
    source: Dictionary,
    target: Dictionary,
    model: ModelType | undefined,
    part: Type | undefined,
  ): void {
    for (const key of Object.keys(target)) if (!Object.hasOwn(source, key)) delete target[key];
    const accessors =
      model?.fields.filter(({ property, column }) => !column?.cacheProperty && property in source) ?? [];
    // TypeORM puts the accessor of a lazy relation on each entity, where it is not enumerable.
    for (const { property, column } of model?.fields ?? []) {
      if (column?.cacheProperty) copyDescriptor(source, target, property);
    }
    for (const key of new Set([...Object.keys(source), ...accessors.map(({ property }) => property)])) {
      const field = model?.byProperty.get(key);
      if (field?.column?.cacheProperty) continue;
      if (port.cloneTracked(source, target, key, (value) => this.cloneOf(value, field?.type))) continue;
      // An arrow function from the constructor is bound to its own instance.
      if (typeof source[key] !== 'function' || !Object.hasOwn(target, key)) {
        setOwn(target, key, this.cloneOf(source[key], field?.type ?? part));
      }
    }
    if (port.isPartlyLoaded(source)) port.markPartlyLoaded(target);
  }

  private queue<T extends object>(source: object, target: T, fill: (target: T) => void): T {
    carryHidden(source, target);
    this.unfilled.push(() => fill(target));
    return target;
  }
}

function copyDescriptor(source: object, target: object, key: string): void {
  const descriptor = Object.getOwnPropertyDescriptor(source, key);
  if (descriptor) Object.defineProperty(target, key, descriptor);
}
