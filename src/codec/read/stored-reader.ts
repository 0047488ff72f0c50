import { recordType, UNTYPED } from '../../schema/containers';
import { hide } from '../../schema/hidden';
import { NUMBER } from '../../schema/leaves/primitives';
import {
  type AnyType,
  type Assumptions,
  type Field,
  type LeafType,
  type Mending,
  MISMATCH,
  type ModelType,
  type Type,
} from '../../schema/types';
import { clearField, instantiate, variantOf } from '../../schema/values';
import { JsonParseError } from '../../support/errors';
import { ExactNumber } from '../../support/exact-number';
import type { Limits } from '../../support/limits';
import { type Dictionary, isPlainObject, setOwn } from '../../support/objects';
import type { Segment } from '../../support/path';
import { readUnrolled } from '../unrolled';
import { Writer } from '../write/writer';
import { fieldInAnyCase, mendContainer } from './container-repairs';
import { expectedJson, notAModel, Reader } from './reader';
import { upgrade, versionOf } from './upgrade';

/** How stored text is read. */
export interface ParseOptions {
  /** Take only clean JSON of the declared types, with no repairs. */
  strict?: boolean;
  assume?: Assumptions;
  limits?: Limits;
}

export interface StoredReadOptions extends ParseOptions {
  /** Leave missing fields missing. For JSON that was encoded from a value, and so lacks no default. */
  withoutDefaults?: boolean;
  onVersion?: (path: readonly Segment[], model: ModelType, version: number) => void;
  onUnknownKey?: (path: readonly Segment[], key: string) => void;
}

/** Marks the content of unknown keys, which is checked but keeps its exact numbers. */
const VERBATIM: AnyType = { ...UNTYPED };

/** Reads stored JSON: stored names and aliases, versions, unknown keys, and the repair of legacy values. */
export class StoredReader extends Reader {
  repairs: Set<string> | undefined;
  /** Whether an initialiser or an upgrade supplied something, which a second read might not repeat. */
  hasFilledIn = false;
  /** Whether a number was not what its field wanted, so that how it was spelt may matter. */
  hasMendedNumber = false;
  private exactNumbers = 0;
  private isParsed = false;

  constructor(private readonly options: StoredReadOptions) {
    super(options.limits, JsonParseError);
  }

  /** Reads what `JSON.parse` gave, which holds no exact number, no instance and no cycle. */
  readParsed(type: Type, json: unknown): unknown {
    this.isParsed = true;
    return this.read(type, json);
  }

  override read(type: Type, json: unknown): unknown {
    if (
      !this.isParsed ||
      typeof json !== 'object' ||
      json === null ||
      this.path.length >= this.limits.maxDepth
    ) {
      return super.read(type, json);
    }
    if (Array.isArray(json)) {
      return type.shape === 'list' ? this.readItems(type, json) : super.read(type, json);
    }
    return (type.shape === 'model' && readUnrolled(type, json as Dictionary, this)) || super.read(type, json);
  }

  noteRepair(code: string): void {
    (this.repairs ??= new Set()).add(code);
  }

  protected readContainer(type: Exclude<Type, LeafType | AnyType>, json: unknown): unknown {
    if (type.shape === 'list' ? !Array.isArray(json) : !isPlainObject(json)) {
      return this.readMended(type, json);
    }
    if (type.shape === 'model') return this.readModel(type, json as Dictionary);
    if (type.shape === 'union') {
      const variant = variantOf(type, json);
      return variant ? this.readModel(variant, json as Dictionary) : this.mismatch(expectedJson(type), json);
    }
    const exactNumbers = this.exactNumbers;
    const value =
      type.shape === 'list'
        ? this.readItems(type, json as unknown[])
        : this.readEntries(type, json as Dictionary, recordType(UNTYPED));
    if (this.exactNumbers !== exactNumbers) hide(value, { digits: json });
    return value;
  }

  protected readLeaf(type: LeafType, json: unknown): unknown {
    if (json instanceof ExactNumber) this.exactNumbers++;
    if (typeof json === 'number' && !Number.isFinite(json)) return this.readNonFinite();
    // An upgrade or a transform may hand over a rich value.
    const isRich = !(json instanceof ExactNumber) && type.is(json);
    const value = isRich ? (type.copy?.(json) ?? json) : this.decodeLeaf(type, json);
    if (value !== MISMATCH) return value;
    this.hasMendedNumber ||= typeof json === 'number';
    const mending = this.options.strict ? undefined : type.mend?.(json, this.options.assume ?? {});
    return this.settle(mending, type.expected, json);
  }

  protected readOddity(type: AnyType, json: unknown): unknown {
    if (json instanceof ExactNumber && type === VERBATIM) return json;
    if (typeof json === 'number' || json instanceof ExactNumber) return this.readLeaf(NUMBER, json);
    const writer = new Writer('stored', this.limits);
    const written = writer.write(type, json);
    return writer.issues.length === 0 ? written : this.mismatch('a JSON value', json);
  }

  private readNonFinite(): null | undefined {
    this.hasMendedNumber = true;
    if (this.options.strict || this.options.assume?.nonFinite !== 'null') {
      return this.report(
        'non-finite',
        `NaN and Infinity are not JSON; set assume.nonFinite to 'null' to read them as null`,
      );
    }
    this.noteRepair('non-finite');
    return null;
  }

  private readMended(type: Exclude<Type, LeafType | AnyType>, json: unknown): unknown {
    if (typeof json === 'number' && !Number.isFinite(json)) return this.readNonFinite();
    const mending = this.options.strict
      ? undefined
      : mendContainer(type, json, this.limits, (code) => this.noteRepair(code));
    const mended = this.settle(mending, expectedJson(type), json);
    return mended === undefined || mended === null ? mended : this.readContainer(type, mended);
  }

  private settle(mending: Mending, expected: string, json: unknown): unknown {
    if (!mending) return this.mismatch(expected, json);
    if ('code' in mending) return this.report(mending.code, mending.message);
    this.noteRepair(mending.repair);
    return mending.value;
  }

  private readModel(model: ModelType, stored: Dictionary): unknown {
    if (!model.isDeclared) return this.report('schema', notAModel(model));
    const version = versionOf(model, stored);
    this.options.onVersion?.(this.path, model, version);
    if (version === model.version) return this.readFields(model, stored);

    const upgraded = upgrade(model, stored, this);
    // An upgrade may return anything at all.
    this.isParsed = false;
    this.hasFilledIn = true;
    return upgraded && this.readFields(model, upgraded);
  }

  private readFields(model: ModelType, json: Dictionary): Dictionary {
    const { fields } = model;
    const instance = instantiate(model);
    let digits: Dictionary | undefined;
    let otherKeys: string[] | undefined;
    let found = 0;
    for (const key in json) {
      // Text that we wrote has its keys in the order of the fields.
      let field: Field | undefined = fields[found];
      if (field?.storedName !== key) field = model.byStoredName.get(key);
      const part = json[key];
      if (part === undefined) continue;
      if (field?.storedName !== key) {
        (otherKeys ??= []).push(key);
        continue;
      }
      const exactNumbers = this.exactNumbers;
      instance[field.property] = this.readAt(field.property, field.type, part);
      if (this.exactNumbers !== exactNumbers) setOwn((digits ??= {}), key, part);
      found++;
    }

    if (found < fields.length) this.noteMissing(model, json, instance);
    if (otherKeys) this.readOtherKeys(model, json, otherKeys, instance, digits);
    else if (digits) hide(instance, { digits });
    return instance;
  }

  private noteMissing(model: ModelType, json: Dictionary, instance: Dictionary): void {
    for (const { property, storedName } of model.fields) {
      if (
        instance[property] === undefined ||
        Object.hasOwn(json, storedName) ||
        property === model.tag?.key
      ) {
        continue;
      }
      if (this.options.withoutDefaults) clearField(instance, property);
      else this.hasFilledIn = true;
    }
  }

  /** Sorts the keys that are no stored names into aliases, other spellings and unknown keys. */
  private readOtherKeys(
    model: ModelType,
    json: Dictionary,
    keys: string[],
    instance: Dictionary,
    digits?: Dictionary,
  ): void {
    let unknownKeys: Dictionary | undefined;
    const claimed = new Set<Field>();
    for (const key of keys) {
      if (key === model.versionKey || key === model.tag?.key || !Object.hasOwn(json, key)) continue;
      const field = this.fieldFor(model, json, key, claimed);
      const exactNumbers = this.exactNumbers;
      if (field) {
        claimed.add(field);
        instance[field.property] = this.readAt(field.property, field.type, json[key]);
        if (this.exactNumbers !== exactNumbers) setOwn((digits ??= {}), field.storedName, json[key]);
        continue;
      }
      this.options.onUnknownKey?.(this.path, key);
      if (model.unknownKeys === 'reject') this.report('unknown-key', `${model.name} has no such field`, key);
      if (model.unknownKeys !== 'keep') continue;
      setOwn((unknownKeys ??= {}), key, this.readAt(key, VERBATIM, json[key]));
    }
    if (unknownKeys || digits) hide(instance, { unknownKeys, digits });
  }

  private fieldFor(model: ModelType, json: Dictionary, key: string, claimed: Set<Field>): Field | undefined {
    const aliased = model.byStoredName.get(key);
    const field = aliased ?? (this.options.strict ? undefined : fieldInAnyCase(model, key));
    if (!field) return undefined;
    // Of several keys for one field the first declared is read, and the others are kept as unknown keys.
    const preferred = [field.storedName, ...field.aliases].find((name) => Object.hasOwn(json, name));
    if (preferred !== undefined && preferred !== key) return undefined;

    if (aliased) this.noteRepair('alias');
    else if (this.options.assume?.keys === 'any-case' && !claimed.has(field)) this.noteRepair('key-case');
    else {
      const remedy = claimed.has(field)
        ? 'another key does too'
        : `set assume.keys to 'any-case', or declare an alias`;
      return this.report(
        'ambiguous-key',
        `the stored key "${key}" may mean this field; ${remedy}`,
        field.property,
      );
    }
    return field;
  }
}
