import { memberForValue } from '../../schema/choices';
import { ANY_JSON, arrayType, checkLength, itemAt, recordType, UNTYPED } from '../../schema/containers';
import { type Hidden, hiddenOf, originOf } from '../../schema/hidden';
import type { StandardSchema } from '../../schema/standard-schema';
import {
  type AnyType,
  type ContainerType,
  type DictType,
  type Field,
  type Form,
  type LeafType,
  type ListType,
  MISMATCH,
  type ModelType,
  type Type,
} from '../../schema/types';
import {
  containerOf,
  expectedVariants,
  instantiate,
  isDataInstance,
  isInstanceOf,
  knowsProperty,
  OPAQUE,
  readField,
  typeOfValue,
  undeclaredModelMessage,
} from '../../schema/values';
import { entryOf, memoize } from '../../support/collections';
import { ExactNumber } from '../../support/exact-number';
import { tooLarge } from '../../support/limits';
import {
  describeValue,
  type Dictionary,
  isObject,
  isPlainObject,
  isStruct,
  setOwn,
} from '../../support/objects';
import type { Segment } from '../../support/path';
import { Trail } from '../../support/trail';
import { writeUnrolled } from '../unrolled';
import { restoreDigits } from './digits';
import { MEASURED_FROM, PlainCopier } from './plain-copier';

/** An instance whose class has rules, met while writing. They are run only if the value is to be stored. */
export interface RuleTarget {
  model: ModelType;
  instance: Dictionary;
  path: Segment[];
  /** The properties to check, if not all. */
  properties?: readonly string[];
  /** Where `instance` is a preview, this gives its values for less than the Proxy would take. */
  planned?: { read(property: string): unknown };
}

export interface SchemaTarget {
  schema: StandardSchema;
  value: unknown;
  path: Segment[];
}

/** How a part of the JSON came about, where that decides what it means beside an earlier version. */
export interface Provenance {
  /** A plain object was given for a model, as a spread leaves it, so it has none of the model's hidden state. */
  isPlainCopy?: boolean;
  /** How many of a list's first items a patch gave as its whole content. */
  givenItems?: number;
  isForAppending?: boolean;
}

/** Turns rich values into JSON, checking their shape. The JSON shares nothing mutable with the value. */
export class Writer {
  readonly ruleTargets: RuleTarget[] = [];
  readonly schemaTargets: SchemaTarget[] = [];
  /** A lower bound of the text's length, so that a runaway value is refused before it fills the heap. */
  size = 0;
  /** Whether the JSON may hold an ExactNumber. */
  hasExactNumbers = false;
  /** The type found for each part of the JSON that no schema describes. By it, a Set is told from an array. */
  discoveredTypes: Map<object, Type> | undefined;

  /** By the objects and arrays of the stored form. Most have no entry. */
  provenance: Map<unknown, Provenance> | undefined;

  private isInsideSchema = false;
  private triesPlainCopy = true;

  constructor(
    private readonly form: Form,
    readonly trail = new Trail(),
  ) {}

  /** Writes a value. After a failure the trail says why, and the JSON is not to be stored. */
  write(type: Type, value: unknown): unknown {
    if (value === null) return null;
    if (type.schema && !this.isInsideSchema) return this.writeWithSchema(type, type.schema, value);
    if (type.shape === 'leaf') return this.writeLeaf(type, value);
    if (type.shape === 'choice') {
      const member = memberForValue(type, value);
      return member ? this.write(member, value) : this.refuse(type.name, value);
    }
    if (type.shape === 'any') return this.writeAny(type, value);
    const container =
      type.shape === 'model' && !type.isEntity && isInstanceOf(type, value) ? type : containerOf(type, value);
    if (container) return this.writeContainer(container, value as Dictionary);
    return this.refuse(type.shape === 'union' ? expectedVariants(type) : type.name, value);
  }

  /** @throws JsonValidationError */
  writeOrThrow(type: Type, value: unknown): unknown {
    const json = this.write(type, value);
    this.trail.throwIfFailed();
    return json;
  }

  protected writeCommonCase(model: ModelType, value: Dictionary): Dictionary | undefined {
    return this.form === 'stored' ? writeUnrolled(model, value, this) : undefined;
  }

  protected refuse(expected: string, value: unknown): unknown {
    return this.trail.mismatch(expected, value);
  }

  protected partOf(
    _model: ModelType,
    field: Field,
    { instance }: { instance: Dictionary; given: Dictionary },
  ): unknown {
    return readField(instance, field);
  }

  protected writeUndeclared(model: ModelType, key: string, value: unknown, json: Dictionary): void {
    if (model.undeclared === 'drop') return;
    const isTaken = model.byStoredName.has(key) || (key === model.versionKey && model.target !== undefined);
    const type = model.rest ?? (model.undeclared === 'keep' ? ANY_JSON : undefined);
    if (type && !isTaken) return setOwn(json, key, this.writeAt(key, type, value));
    const remedy = model.target
      ? `declare it with @JsonField(), mark it @JsonIgnore(), set unknownKeys to 'keep' or 'drop', or use oneOf(…) for subclasses`
      : 'add it to the schema';
    this.trail.report('undeclared', `${model.name} does not declare this property; ${remedy}`, key);
  }

  writeAt(key: Segment, type: Type, value: unknown): unknown {
    // Most values are valid leaves, and the path is only needed to report an invalid one.
    if (type.shape === 'leaf' && value !== null && type.scalar && !type.schema) {
      const json = type.encode(value, this.form);
      this.size += typeof json === 'string' ? json.length : 1;
      if (json !== MISMATCH) return json;
    }
    this.trail.path.push(key);
    const json = this.write(type, value);
    this.trail.path.pop();
    return json;
  }

  private writeWithSchema(type: Type, schema: StandardSchema, value: unknown): unknown {
    const issueCount = this.trail.issues.length;
    this.isInsideSchema = true;
    const json = this.write(type, value);
    this.isInsideSchema = false;
    // The schema would only repeat what is wrong with the shape.
    if (this.trail.issues.length === issueCount) {
      this.schemaTargets.push({ schema, value, path: [...this.trail.path] });
    }
    return json;
  }

  private writeLeaf(type: LeafType, value: unknown): unknown {
    const json = value === undefined ? MISMATCH : type.encode(value, this.form);
    if (json === MISMATCH) return this.refuse(type.name, value);
    return type.needsJsonCheck ? this.write(UNTYPED, json) : json;
  }

  private writeAny(type: AnyType, value: unknown): unknown {
    if (typeof value === 'string') this.size += value.length;
    if (typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value)) return value;
    if (value instanceof ExactNumber) return this.writeExactNumber(value);
    const copy = this.copyIfPlain(type, value);
    if (copy) return copy;
    if (Array.isArray(value)) return this.writeContainer(arrayType(type.parts ?? type), value);
    if (type.takes === 'anything' && typeof value !== 'function') return this.writeDiscovered(type, value);
    if (type.takes === 'toJSON' && isObject(value) && typeof value.toJSON === 'function') {
      return this.writeThroughToJson(type, value);
    }
    if (isPlainObject(value) || (type.takes === 'toJSON' && isDataInstance(value))) {
      return this.writeContainer(recordType(type), value as object);
    }
    const needsType = isObject(value) || typeof value === 'bigint';
    const remedy = needsType ? ` (to store this, declare it: ${declarationFor(value)})` : '';
    return this.refuse(`a JSON value${remedy}`, value);
  }

  /** A custom type may give back the long number that it was given. */
  private writeExactNumber(number: ExactNumber): unknown {
    this.hasExactNumbers = true;
    return this.form === 'stored' ? number : this.write(UNTYPED, +number);
  }

  /** Untyped JSON mostly needs no more than a copy. Once some of it has needed more, the rest takes the general walk too. */
  private copyIfPlain(type: AnyType, value: unknown): object | undefined {
    if (type.takes === 'anything' || !isObject(value) || !this.triesPlainCopy) return undefined;
    const { limits, path } = this.trail;
    const copier = new PlainCopier(Math.min(limits.maxBytes, MEASURED_FROM) - this.size);
    const copy = copier.copy(value, Math.min(limits.maxDepth - path.length, 100));
    if (copy) this.grow(copier.size);
    else this.triesPlainCopy = false;
    return copy;
  }

  private writeDiscovered(place: AnyType, value: unknown): unknown {
    const type = typeOfValue(value, place);
    const json = this.write(type, value);
    if (isObject(json)) (this.discoveredTypes ??= new Map()).set(json, type);
    return json;
  }

  private writeThroughToJson(type: AnyType, value: Dictionary): unknown {
    const json = (value.toJSON as () => unknown)();
    // An invalid Date answers null, which would hide the mistake.
    if (json === null && describeValue(value) === 'an invalid Date') {
      return this.refuse('a JSON value', value);
    }
    if (!this.trail.open(value)) return undefined;
    const written = this.write(type, json);
    this.trail.close();
    return written;
  }

  protected writeContainer(type: ContainerType, value: object): unknown {
    if (!this.trail.open(value)) return undefined;
    const json = this.writeParts(type, value);
    this.trail.close();
    this.grow(2);

    const hidden = this.form === 'stored' ? hiddenOf(value) : undefined;
    if (!hidden || !json) return json;
    if (type.shape === 'list') this.noteListOrigin(json, type.items(value), hidden);
    if (hidden.digits || hidden.hasExactUnknowns) this.hasExactNumbers = true;
    if (hidden.digits) restoreDigits(hidden.digits, json, this.trail);
    if (hidden.unknownKeys && type.shape === 'model') {
      addUnknownKeys(type, json as Dictionary, hidden.unknownKeys);
    }
    return json;
  }

  private noteListOrigin(
    json: object,
    items: readonly unknown[],
    { givenItems = [], isForAppending }: Hidden,
  ): void {
    const firstChanged = givenItems.findIndex((item, index) => item !== items[index]);
    this.note(json, { givenItems: firstChanged < 0 ? givenItems.length : firstChanged, isForAppending });
  }

  private note(json: object, provenance: Provenance): void {
    (this.provenance ??= new Map()).set(json, provenance);
  }

  private writeParts(type: ContainerType, value: object): object | undefined {
    switch (type.shape) {
      case 'list':
        return this.writeList(type, value);
      case 'dict':
        return this.writeDict(type, value);
      case 'model':
        return this.writeModel(type, value as Dictionary);
    }
  }

  private writeList(type: ListType, list: object): unknown[] {
    const items = type.items(list);
    if (!checkLength(type, items.length, this.trail)) return [];
    this.grow(items.length);
    const json: unknown[] = [];
    for (let index = 0; index < items.length; index++) {
      json.push(this.writeAt(index, itemAt(type, index), items[index]));
    }
    return json;
  }

  private writeDict(type: DictType, dict: object): Dictionary {
    const json: Dictionary = {};
    for (const key of type.keys(dict)) {
      const value = type.get(dict, key);
      if (type.key.encode(key, this.form) === MISMATCH) this.refuse(`keys of type ${type.key.name}`, key);
      else if (value !== undefined) setOwn(json, String(key), this.writeAt(String(key), type.value, value));
    }
    return json;
  }

  private writeModel(model: ModelType, value: Dictionary): Dictionary | undefined {
    if (!model.isDeclared) return this.trail.report('schema', undeclaredModelMessage(model));
    let instance = value;
    let json = this.writeCommonCase(model, value);
    if (!json) {
      const isOwn = model.target
        ? isInstanceOf(model, value)
        : originOf(value)?.model?.fields === model.fields;
      if (!isOwn && !model.isEntity) instance = instanceFor(model, value);
      json = this.writeFields(model, instance, value);
      if (instance !== value && this.form === 'stored') this.note(json, { isPlainCopy: true });
    }
    if (model.rules.size > 0) this.ruleTargets.push({ model, instance, path: [...this.trail.path] });
    return json;
  }

  /** `given` is what the user gave: the instance, or the plain object that the instance was made from. */
  private writeFields(model: ModelType, instance: Dictionary, given: Dictionary): Dictionary {
    const isStored = this.form === 'stored';
    const json: Dictionary = {};
    if (isStored && model.version > 1) setOwn(json, model.versionKey, model.version);
    if (model.tag) setOwn(json, model.tag.key, model.tag.value);

    for (const field of model.fields) {
      const part = this.partOf(model, field, { instance, given });
      if (part === undefined) continue;
      const key = isStored ? field.storedName : field.property;
      setOwn(json, key, this.writeAt(field.property, field.type, part));
    }

    for (const key of Object.keys(given)) {
      const isExcused = model.isEntity || knowsProperty(model, key);
      if (!isExcused && given[key] !== undefined) this.writeUndeclared(model, key, given[key], json);
    }
    return json;
  }

  protected grow(length: number): void {
    this.size += length;
    if (this.size > this.trail.limits.maxBytes) this.trail.abort('limit', tooLarge(this.trail.limits));
  }
}

/** Defaults are made once for each plain object, so that one such as `new Date()` does not look like an edit. */
const defaultsFor = memoize((_model: ModelType) => new WeakMap<object, Dictionary>());

/** An instance with the fields of a plain object, and the model's defaults for the rest. */
function instanceFor(model: ModelType, value: Dictionary): Dictionary {
  const defaults = entryOf(defaultsFor(model), value, () => instantiate(model));
  const instance = instantiate(model);
  for (const { property } of model.fields) {
    const part = value[property] === undefined ? defaults[property] : value[property];
    if (part !== undefined) instance[property] = part;
  }
  return instance;
}

export function addUnknownKeys(model: ModelType, json: Dictionary, unknownKeys: Dictionary): void {
  for (const [key, part] of Object.entries(unknownKeys)) {
    // An alias that was kept as an unknown key is dropped with its field, or the next read would revive the field.
    const name = model.byStoredName.get(key)?.storedName ?? key;
    if (!Object.hasOwn(json, key) && (name === key || Object.hasOwn(json, name))) setOwn(json, key, part);
  }
}

function declarationFor(value: unknown): string {
  const type = typeOfValue(value);
  const isUnknownClass = type === OPAQUE || (type.shape === 'dict' && isStruct(value));
  return `@JsonField(() => ${isUnknownClass ? 'customType(…)' : type.name.replace('anything', '…')})`;
}
