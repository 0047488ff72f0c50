import { arrayType, recordType, UNTYPED } from '../../schema/containers';
import { hiddenOf } from '../../schema/hidden';
import { isCustom } from '../../schema/leaves/custom';
import {
  type AnyType,
  type ContainerType,
  type DictType,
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
  isInstanceOf,
  OPAQUE,
  readField,
  typeOfValue,
} from '../../schema/values';
import { entryOf, memoize } from '../../support/collections';
import { type Limits, tooLarge } from '../../support/limits';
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
import { notAModel } from '../read/reader';
import { writeUnrolled } from '../unrolled';
import { restoreDigits } from './digits';

/** An instance whose class has rules, met while writing. They are run only if the value is to be stored. */
export interface RuleTarget {
  model: ModelType;
  instance: Dictionary;
  path: Segment[];
}

/** The type that each part of a tree was found to have where no schema said. It tells a Set from an array later. */
export const discoveredTypes = new WeakMap<object, Type>();

/** Turns rich values into JSON trees, checking their shape. The tree shares nothing that can change. */
export class Writer extends Trail {
  readonly ruleTargets: RuleTarget[] = [];
  /** At most the length of the text, so that a runaway value is refused before it fills the heap. */
  size = 0;

  constructor(
    private readonly form: Form,
    limits?: Limits,
  ) {
    super(limits);
  }

  /** Writes a value. After a failure `issues` says why, and the tree is not to be stored. */
  write(type: Type, value: unknown): unknown {
    if (value === null) return null;
    if (type.shape === 'leaf') return this.writeLeaf(type, value);
    if (type.shape === 'any') return this.writeAny(type, value);
    const container =
      type.shape === 'model' && !type.isEntity && isInstanceOf(type, value) ? type : containerOf(type, value);
    if (container) return this.writeContainer(container, value as Dictionary);
    return this.refuse(type.shape === 'union' ? expectedVariants(type) : type.name, value);
  }

  protected refuse(expected: string, value: unknown): unknown {
    return this.mismatch(expected, value);
  }

  protected writeUndeclared(model: ModelType, key: string, _value: unknown, _json: Dictionary): void {
    const remedy = 'declare it with @JsonField(), mark it @JsonIgnore(), or use oneOf(…) for subclasses';
    this.report('undeclared', `${model.name} does not declare this property; ${remedy}`, key);
  }

  writeAt(key: Segment, type: Type, value: unknown): unknown {
    // Most values are sound leaves, which need no place on the path.
    if (type.shape === 'leaf' && value !== null && type.scalar) {
      const json = type.encode(value, this.form);
      this.size += typeof json === 'string' ? json.length : 1;
      if (json !== MISMATCH) return json;
    }
    this.path.push(key);
    const json = this.write(type, value);
    this.path.pop();
    return json;
  }

  private writeLeaf(type: LeafType, value: unknown): unknown {
    const json = value === undefined ? MISMATCH : type.encode(value, this.form);
    if (json === MISMATCH) return this.refuse(type.name, value);
    return isCustom(type) ? this.write(UNTYPED, json) : json;
  }

  private writeAny(type: AnyType, value: unknown): unknown {
    if (typeof value === 'string') this.size += value.length;
    if (typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value)) return value;
    if (Array.isArray(value)) return this.writeContainer(arrayType(type), value);
    if (type.takes === 'anything' && typeof value !== 'function') return this.writeDiscovered(value);
    if (type.takes === 'toJSON' && isObject(value) && typeof value.toJSON === 'function') {
      return this.writeThroughToJson(type, value);
    }
    if (isPlainObject(value)) return this.writeContainer(recordType(type), value);
    const needsType = isObject(value) || typeof value === 'bigint';
    return this.refuse(
      needsType ? `a JSON value (to store this, declare it: ${declarationFor(value)})` : 'a JSON value',
      value,
    );
  }

  private writeDiscovered(value: unknown): unknown {
    const type = typeOfValue(value);
    const json = this.write(type, value);
    if (isObject(json)) discoveredTypes.set(json, type);
    return json;
  }

  private writeThroughToJson(type: AnyType, value: Dictionary): unknown {
    const json = (value.toJSON as () => unknown)();
    // An invalid Date answers null, which would hide the mistake.
    if (json === null && describeValue(value) === 'an invalid Date') {
      return this.refuse('a JSON value', value);
    }
    if (!this.open(value)) return undefined;
    const written = this.write(type, json);
    this.close();
    return written;
  }

  protected writeContainer(type: ContainerType, value: object): unknown {
    if (!this.open(value)) return undefined;
    let json: object | undefined;
    if (type.shape === 'model') json = this.writeModel(type, value as Dictionary);
    else json = type.shape === 'list' ? this.writeList(type, value) : this.writeDict(type, value);
    this.close();
    this.grow(2);

    const hidden = this.form === 'stored' ? hiddenOf(value) : undefined;
    if (!hidden || !json) return json;
    if (hidden.digits && !restoreDigits(hidden.digits, json)) {
      this.report(
        'precision',
        'stored numbers here differ only in digits that a double drops; declare them BigInt',
      );
    }
    if (hidden.unknownKeys && type.shape === 'model') {
      addUnknownKeys(type, json as Dictionary, hidden.unknownKeys);
    }
    return json;
  }

  private writeList(type: ListType, list: object): unknown[] {
    const items = type.items(list);
    this.grow(items.length);
    const json: unknown[] = [];
    for (let index = 0; index < items.length; index++) {
      json.push(this.writeAt(index, type.item, items[index]));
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
    if (!model.isDeclared) return this.report('schema', notAModel(model));
    let instance = value;
    let json = this.form === 'stored' ? writeUnrolled(model, value, this) : undefined;
    if (!json) {
      if (!isInstanceOf(model, value) && !model.isEntity) instance = standIn(model, value);
      json = this.writeFields(model, instance, value);
    }
    if (model.rules.size > 0) this.ruleTargets.push({ model, instance, path: [...this.path] });
    return json;
  }

  /** `given` is the instance, or the plain object that it stands in for. */
  private writeFields(model: ModelType, instance: Dictionary, given: Dictionary): Dictionary {
    const isStored = this.form === 'stored';
    const json: Dictionary = {};
    if (isStored && model.version > 1) setOwn(json, model.versionKey, model.version);
    if (model.tag) setOwn(json, model.tag.key, model.tag.value);

    for (const field of model.fields) {
      const part = readField(instance, field);
      if (part === undefined) continue;
      setOwn(
        json,
        isStored ? field.storedName : field.property,
        this.writeAt(field.property, field.type, part),
      );
    }

    for (const key of Object.keys(given)) {
      const isExcused =
        model.byProperty.has(key) || model.isEntity || model.ignored.has(key) || key === model.tag?.key;
      if (!isExcused && given[key] !== undefined) this.writeUndeclared(model, key, given[key], json);
    }
    return json;
  }

  protected grow(length: number): void {
    this.size += length;
    if (this.size > this.limits.maxBytes) this.abort('limit', tooLarge(this.limits));
  }
}

/** Defaults are made once for each plain object, so that one such as `new Date()` does not look like an edit. */
const defaultsFor = memoize((_model: ModelType) => new WeakMap<object, Dictionary>());

/** The instance that a plain object given for a model stands for. */
function standIn(model: ModelType, value: Dictionary): Dictionary {
  const defaults = entryOf(defaultsFor(model), value, () => instantiate(model));
  const instance = instantiate(model);
  for (const { property } of model.fields) {
    const part = value[property] === undefined ? defaults[property] : value[property];
    if (part !== undefined) instance[property] = part;
  }
  return instance;
}

function addUnknownKeys(model: ModelType, json: Dictionary, unknownKeys: Dictionary): void {
  for (const [key, part] of Object.entries(unknownKeys)) {
    // A second key for a field must go when the field does, or it would be read in its place.
    const shadowed = model.byStoredName.get(key);
    if (Object.hasOwn(json, key) || (shadowed && !Object.hasOwn(json, shadowed.storedName))) continue;
    setOwn(json, key, part);
  }
}

function declarationFor(value: unknown): string {
  const type = typeOfValue(value);
  const isUnknownClass = type === OPAQUE || (type.shape === 'dict' && isStruct(value));
  return `@JsonField(() => ${isUnknownClass ? 'customType(…)' : type.name.replace('anything', '…')})`;
}
