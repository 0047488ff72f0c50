import { ANYTHING, recordType } from '../../schema/containers';
import { carryHidden } from '../../schema/hidden';
import { type AnyType, type LeafType, MISMATCH, type ModelType, type Type } from '../../schema/types';
import {
  instantiate,
  isInstanceOf,
  modelOfValue,
  readField,
  typeOfValue,
  variantOf,
} from '../../schema/values';
import type { Limits } from '../../support/limits';
import { type Dictionary, isMap, isPlainObject, isSet, isStruct } from '../../support/objects';
import { Writer } from '../write/writer';
import { expectedJson, notAModel, Reader } from './reader';

/** How a program's input is read. */
export interface FromPlainOptions {
  /** Read strings from forms and query strings by the declared type: `'42'`, `'false'`, `'on'`. */
  coerce?: boolean;
  /** What happens to a key that the model does not declare. Default `'reject'`. */
  unknown?: 'reject' | 'ignore';
  limits?: Limits;
}

/** Reads a program's input, plain or already rich, into values that share nothing with it. */
export class PlainReader extends Reader {
  constructor(private readonly options: FromPlainOptions) {
    super(options.limits);
  }

  /** The items of an input for a list. A query string gives a lone item without its array. */
  itemsIn(input: unknown): readonly unknown[] | undefined {
    if (Array.isArray(input)) return input as unknown[];
    if (isSet(input)) return [...input];
    return this.options.coerce && typeof input === 'string' ? [input] : undefined;
  }

  reportUnknown(owner: string, key: string | number): void {
    if (this.options.unknown !== 'ignore') this.report('unknown-key', `${owner} has no such field`, key);
  }

  protected readContainer(type: Exclude<Type, LeafType | AnyType>, input: unknown): unknown {
    if (type.shape === 'list') {
      const items = this.itemsIn(input);
      if (items) return withHiddenOf(input, this.readItems(type, items));
    } else if (type.shape === 'dict') {
      if (isMap(input) || isStruct(input)) {
        const sourceType = isMap(input) ? typeOfValue(input) : undefined;
        return this.readEntries(
          type,
          input,
          sourceType?.shape === 'dict' ? sourceType : recordType(ANYTHING),
        );
      }
    } else if (isStruct(input)) {
      const model = type.shape === 'union' ? variantOf(type, input) : type;
      if (model) return this.readModel(model, input);
    }
    return this.mismatch(expectedJson(type), input);
  }

  protected readLeaf(type: LeafType, input: unknown): unknown {
    let value: unknown = MISMATCH;
    if (type.copy && type.is(input)) value = type.copy(input);
    else if (type.is(input) && type.encode(input, 'plain') !== MISMATCH) value = input;
    else if (input !== undefined) value = this.decodeLeaf(type, input);
    if (value === MISMATCH && type.accept) value = type.accept(input);
    if (value === MISMATCH && type.coerce && this.options.coerce && typeof input === 'string') {
      value = type.coerce(input);
    }
    return value === MISMATCH ? this.mismatch(type.expected, input) : value;
  }

  protected readOddity(type: AnyType, input: unknown): unknown {
    if (type.takes === 'anything') {
      const isData = typeof input !== 'function' && typeof input !== 'symbol';
      return isData ? this.read(typeOfValue(input), input) : this.mismatch('data', input);
    }
    if (Number.isFinite(input)) return input;
    const writer = new Writer('plain', this.limits);
    writer.path.push(...this.path);
    const json = writer.write(type, input);
    this.issues.push(...writer.issues);
    return json;
  }

  private readModel(model: ModelType, input: Dictionary): unknown {
    if (!model.isDeclared) return this.report('schema', notAModel(model));
    const instance = instantiate(model);
    for (const [key, part] of propertiesOf(input)) {
      const field = model.byProperty.get(key);
      if (part === undefined || key === model.tag?.key) continue;
      if (field) instance[key] = this.readAt(key, field.type, part);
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
  if (typeof input === 'object' && input) carryHidden(input, value);
  return value;
}
