import { carryHidden } from '../../schema/hidden';
import {
  type AnyType,
  type CompositeType,
  type LeafType,
  MISMATCH,
  type ModelType,
  type Type,
} from '../../schema/types';
import {
  instantiate,
  isInstanceOf,
  modelOfValue,
  readField,
  typeOfValue,
  undeclaredModelMessage,
  untypedContainerOf,
  variantOf,
} from '../../schema/values';
import type { Limits } from '../../support/limits';
import { type Dictionary, isMap, isObject, isPlainObject, isSet, isStruct } from '../../support/objects';
import { Trail } from '../../support/trail';
import { Writer } from '../write/writer';
import { expectedJson, readAt, readEntries, type Reader, readItems } from './reader';

/** How a program's input is read. */
export interface FromPlainOptions {
  /** Read strings from forms and query strings by the declared type: `'42'`, `'false'`, `'on'`. */
  coerce?: boolean;
  /** What happens to a key that the model does not declare. Default `'reject'`. */
  unknown?: 'reject' | 'ignore';
  limits?: Limits;
}

/** Reads a program's input, plain or already rich, into values that share nothing with it. */
export class PlainReader implements Reader {
  constructor(
    private readonly options: FromPlainOptions = {},
    readonly trail = new Trail(options.limits),
  ) {}

  read(type: Type, input: unknown): unknown {
    if (input === null) return null;
    if (type.shape === 'leaf') return this.readLeaf(type, input);
    if (type.shape === 'any') return this.readUntyped(type, input);
    if (!this.trail.open(input)) return undefined;
    const value = this.readComposite(type, input);
    this.trail.close();
    return value === MISMATCH ? this.trail.mismatch(expectedJson(type), input) : value;
  }

  /** The items of an input for a list. A query string gives a lone item without its array. */
  itemsIn(input: unknown): readonly unknown[] | undefined {
    if (Array.isArray(input)) return input as unknown[];
    if (isSet(input)) return [...input];
    return this.options.coerce && typeof input === 'string' ? [input] : undefined;
  }

  reportUnknown(owner: string, key: string | number): void {
    if (this.options.unknown !== 'ignore') {
      this.trail.report('unknown-key', `${owner} has no such field`, key);
    }
  }

  private readComposite(type: CompositeType, input: unknown): unknown {
    switch (type.shape) {
      case 'list': {
        const items = this.itemsIn(input);
        return items ? withHiddenOf(input, readItems(this, type, items)) : MISMATCH;
      }
      case 'dict':
        return isMap(input) || isStruct(input) ? readEntries(this, type, input) : MISMATCH;
      case 'model':
        return this.readModel(type, input);
      case 'union':
        return this.readModel(variantOf(type, input), input);
    }
  }

  private readLeaf(type: LeafType, input: unknown): unknown {
    let value: unknown = MISMATCH;
    if (type.copy && type.is(input)) value = type.copy(input);
    else if (type.is(input) && type.encode(input, 'plain') !== MISMATCH) value = input;
    else if (input !== undefined) value = type.decode(input);
    if (value === MISMATCH && type.accept) value = type.accept(input);
    if (value === MISMATCH && type.coerce && this.options.coerce && typeof input === 'string') {
      value = type.coerce(input);
    }
    return value === MISMATCH ? this.trail.mismatch(type.expected, input) : value;
  }

  private readUntyped(type: AnyType, input: unknown): unknown {
    if (typeof input === 'string' || typeof input === 'boolean') return input;
    const container = untypedContainerOf(type, input);
    if (container) return this.read(container, input);
    if (type.takes !== 'anything') return new Writer('plain', this.trail).write(type, input);
    const isData = typeof input !== 'function' && typeof input !== 'symbol';
    return isData ? this.read(typeOfValue(input), input) : this.trail.mismatch('data', input);
  }

  private readModel(model: ModelType | undefined, input: unknown): unknown {
    if (!model || !isStruct(input)) return MISMATCH;
    if (!model.isDeclared) return this.trail.report('schema', undeclaredModelMessage(model));
    const instance = instantiate(model);
    for (const [key, part] of propertiesOf(input)) {
      const field = model.byProperty.get(key);
      if (part === undefined || key === model.tag?.key) continue;
      if (field) instance[key] = readAt(this, key, field.type, part);
      else this.reportUnknown(model.name, key);
    }
    return isInstanceOf(model, input) ? withHiddenOf(input, instance) : instance;
  }
}

/** What an object offers as input: its own properties and its declared accessors, less what it ignores. */
export function propertiesOf(input: Dictionary): [string, unknown][] {
  const model = isPlainObject(input) ? undefined : modelOfValue(input);
  if (!model) return Object.entries(input);
  // An entity's other properties are TypeORM's bookkeeping or its own transient state.
  const undeclared = model.isEntity ? [] : Object.keys(input);
  return [
    ...model.fields.map((field): [string, unknown] => [field.property, readField(input, field)]),
    ...undeclared
      .filter((key) => !model.byProperty.has(key) && !model.ignored.has(key))
      .map((key): [string, unknown] => [key, input[key]]),
  ];
}

function withHiddenOf(input: unknown, value: object): object {
  if (isObject(input)) carryHidden(input, value);
  return value;
}
