import { narrowed } from '../schema/choices';
import { itemAt } from '../schema/containers';
import { carryHidden, noteOrigin } from '../schema/hidden';
import { leafOfValue } from '../schema/leaves/built-in';
import { port } from '../schema/port';
import { itemTypeOf } from '../schema/steps';
import { MISMATCH, type ModelType, type Type } from '../schema/types';
import { modelOfValue, settersOf } from '../schema/values';
import { misuse } from '../support/errors';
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
import { behindView } from '../support/views';

/**
 * A deep copy that keeps classes, Maps, Sets, Dates, cycles and hidden unknown keys.
 * An entity's unread JSON columns stay unread, and the clone is tracked apart from the original.
 * @example
 * ```ts
 * const draft = clone(user.settings);
 * ```
 */
export function clone<T>(value: { readonly '~viewed'?: T } | T): T;
export function clone(value: unknown): unknown {
  const cloner = new Cloner();
  const copy = cloner.run(value);
  // A document may be anywhere inside, as in a spread of an entity.
  for (const [original, part] of cloner.clones) port.noteClone(original, part);
  return copy;
}

export class Cloner {
  readonly clones = new Map<object, unknown>();
  /** Containers are filled from a queue, so that a long chain of relations cannot overflow the stack. */
  private readonly unfilled: (() => void)[] = [];

  /** A setter may copy what it is given, so it is called only once that is complete. */
  private readonly unset: (() => void)[] = [];

  /** `inspect` sees the model of each instance, and may throw to refuse it. */
  constructor(private readonly inspect?: (model: ModelType) => void) {}

  run(value: unknown): unknown {
    const result = this.cloneOf(value);
    for (let next = 0; next < this.unfilled.length; next++) this.unfilled[next]?.();
    for (const finish of this.unset.reverse()) finish();
    return result;
  }

  private cloneOf(given: unknown, type?: Type): unknown {
    const value = behindView(given);
    if (!isObject(value) || (type?.shape === 'any' && type.valueObject?.is(value))) return value;
    let copy = this.clones.get(value);
    if (copy === undefined) this.clones.set(value, (copy = this.start(value, type)));
    return copy;
  }

  private start(value: Dictionary, declared: Type | undefined): unknown {
    const type = declared && narrowed(declared, value);
    const leaf = type?.shape === 'leaf' && type.trustsDeclaration ? type : leafOfValue(value);
    if (leaf) {
      const copy = leaf.copy?.(value);
      return copy === MISMATCH ? value : copy;
    }
    const part = type?.shape === 'any' ? type.parts : itemTypeOf(type);
    const cloneItem = (item: unknown): unknown => this.cloneOf(item, part);
    if (Array.isArray(value)) {
      return this.queue<unknown[]>(value, new Array(value.length), (items) =>
        value.forEach(
          (item, index) =>
            (items[index] =
              type?.shape === 'list' ? this.cloneOf(item, itemAt(type, index)) : cloneItem(item)),
        ),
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
    if (!own && classOf(source) && typeof source.toJSON === 'function') {
      if (this.inspect) this.cloneOf([{ ...source }, (source.toJSON as () => unknown)()]);
      return source;
    }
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
    const parts = new Map<string, unknown>();
    for (const key of new Set([...Object.keys(source), ...accessors.map(({ property }) => property)])) {
      const field = model?.byProperty.get(key);
      if (field?.column?.cacheProperty) continue;
      if (port.cloneTracked(source, target, key, (value) => this.cloneOf(value, field?.type))) continue;
      // An arrow function from the constructor is bound to its own instance.
      if (typeof source[key] !== 'function' || !Object.hasOwn(target, key)) {
        parts.set(key, this.cloneOf(source[key], field?.type ?? model?.rest ?? part));
      }
    }
    const setters = model ? settersOf(model) : new Set<string>();
    const setData = (): void => parts.forEach((value, key) => setters.has(key) || setOwn(target, key, value));
    setData();
    if (model && setters.size > 0) {
      this.unset.push(() => {
        for (const key of setters) if (parts.has(key)) callSetter(model, target, key, parts.get(key));
        // A setter may have reset other properties.
        setData();
      });
    }
    if (port.isPartlyLoaded(source)) port.markPartlyLoaded(target);
  }

  private queue<T extends object>(source: object, target: T, fill: (target: T) => void): T {
    carryHidden(source, target);
    this.unfilled.push(() => fill(target));
    return target;
  }
}

/** A setter that hashes its value, say, would do so again. So it is spared where its backing property came along. */
function callSetter({ name }: ModelType, target: Dictionary, key: string, value: unknown): void {
  if (Object.is(target[key], value)) return;
  target[key] = value;
  if (isObject(value) || Object.is(target[key], value)) return;
  throw misuse(
    'schema',
    `the setter of ${name}.${key} changes the value that its getter gave, so a clone would differ`,
  );
}

function copyDescriptor(source: object, target: object, key: string): void {
  const descriptor = Object.getOwnPropertyDescriptor(source, key);
  if (descriptor) Object.defineProperty(target, key, descriptor);
}
