import { Writer } from '../../codec/write/writer';
import { memberForJson } from '../../schema/choices';
import { UNTYPED } from '../../schema/containers';
import {
  fieldsByProperty,
  fieldsByStoredName,
  type FieldsOf,
  type Part,
  stepInto,
  typesInside,
} from '../../schema/steps';
import type { ContainerType, Type } from '../../schema/types';
import { untypedContainerOf, variantOf } from '../../schema/values';
import { memoize } from '../../support/collections';
import { ExactNumber, isNumeric, normaliseDecimal } from '../../support/exact-number';
import { type Limits, NO_LIMITS } from '../../support/limits';
import { type Dictionary, getOwn, isObject, isPlainObject } from '../../support/objects';
import type { Segment } from '../../support/path';
import { Trail } from '../../support/trail';
import { quoted, sortedNamesOf } from './sorted-names';

/**
 * Compares JSON that the writer made. That compares the meaning of the values, because the writer has one spelling
 * for each: all that is left to ignore is the order of keys and of Set members.
 */
export class JsonComparer {
  constructor(
    private readonly fieldsOf: FieldsOf,
    /** Needed where a value has no schema, since only its writer saw whether an array was a Set. */
    private readonly writer?: Writer,
  ) {}

  /** The container that some JSON stands for. A leaf has none, even where its JSON is an object. */
  containerOf(declared: Type, json: unknown): ContainerType | undefined {
    if (!isObject(json)) return undefined;
    const type = (declared.shape === 'any' && this.writer?.discoveredTypes?.get(json)) || declared;
    switch (type.shape) {
      case 'leaf':
        return undefined;
      case 'any':
        return untypedContainerOf(type, json);
      case 'choice':
        return this.containerOf(memberForJson(type, json) ?? UNTYPED, json);
      case 'list':
        return Array.isArray(json) ? type : untypedContainerOf(UNTYPED, json);
      case 'dict':
      case 'model':
        return isPlainObject(json) ? type : untypedContainerOf(UNTYPED, json);
      case 'union':
        return isPlainObject(json) ? variantOf(type, json) : untypedContainerOf(UNTYPED, json);
    }
  }

  /** What is under a key. An unknown key holds untyped JSON. */
  partOf(container: Type, key: Segment): Part {
    return stepInto(container, key, this.fieldsOf)[0] ?? { type: UNTYPED };
  }

  same(type: Type, first: unknown, second: unknown): boolean {
    if (first === second || this.sameStructure(type, first, second)) return true;
    const leaf = type.shape === 'choice' ? memberForJson(type, first) : type;
    return (
      leaf?.shape === 'leaf' && first != null && second != null && leaf.isSameValue?.(first, second) === true
    );
  }

  private sameStructure(type: Type, first: unknown, second: unknown): boolean {
    if (!isObject(first) || !isObject(second) || isNumeric(first) || isNumeric(second)) {
      return isNumeric(first) && isNumeric(second) && numberKey(first) === numberKey(second);
    }
    if (type.shape === 'any' && !this.writer?.discoveredTypes) return this.sameUntyped(first, second);
    const container = this.structureOf(type, first);
    if (!container || container !== this.structureOf(type, second)) return false;

    const keys = Array.isArray(first) ? [...first.keys()] : Object.keys(first);
    if (keys.length !== (Array.isArray(second) ? second : Object.keys(second)).length) return false;
    const isSameAt = (key: Segment): boolean =>
      first[key] === second[key] ||
      this.same(this.partOf(container, key).type, first[key], getOwn(second, String(key)));
    if (keys.every(isSameAt)) return true;
    return isSetType(container) && this.fingerprint(container, first) === this.fingerprint(container, second);
  }

  /** No step needs a type here, which makes this several times faster. */
  private sameUntyped(first: Dictionary, second: Dictionary): boolean {
    if (Array.isArray(first) || Array.isArray(second)) {
      if (!Array.isArray(first) || !Array.isArray(second) || first.length !== second.length) return false;
      return first.every(
        (item, index) => item === second[index] || this.sameStructure(UNTYPED, item, second[index]),
      );
    }
    if (!isPlainObject(first) || !isPlainObject(second)) return false;
    const keys = Object.keys(first);
    return (
      keys.length === Object.keys(second).length &&
      keys.every(
        (key) => first[key] === second[key] || this.sameStructure(UNTYPED, first[key], getOwn(second, key)),
      )
    );
  }

  /**
   * A string that is equal for two JSON values when `same` holds, unless a leaf has several encodings of one value.
   * Migration journals hold its hash for untyped JSON, so there it must not change.
   */
  fingerprint(type: Type, json: unknown): string {
    if (typeof json === 'string') return quoted(json);
    if (isNumeric(json)) return numberKey(json);
    const container = this.structureOf(type, json);
    if (!container || !isObject(json)) return String(json);
    const isUntyped = type === UNTYPED && !this.writer;
    const ofPart = (part: unknown, key: Segment): string =>
      this.fingerprint(isUntyped ? type : this.partOf(container, key).type, part);
    if (Array.isArray(json)) {
      return `[${(isSetType(container) ? json.map(ofPart).sort() : json.map(ofPart)).join()}]`;
    }
    // Sorting or joining whole members would copy their text again at every level.
    let members = '';
    for (const { key, label } of sortedNamesOf(json)) members += label + ofPart(json[key], key);
    return `{${members}}`;
  }

  /** For comparing, the JSON of a leaf is looked into like any other. */
  private structureOf(type: Type, json: unknown): ContainerType | undefined {
    return this.containerOf(type, json) ?? untypedContainerOf(UNTYPED, json);
  }
}

export const STORED_JSON = new JsonComparer(fieldsByStoredName);

/** A writer of the plain form, and the comparer for what it writes. */
export function plainForm(limits?: Limits): { writer: Writer; comparer: JsonComparer } {
  const writer = new Writer('plain', new Trail(limits));
  return { writer, comparer: new JsonComparer(fieldsByProperty, writer) };
}

export function keysOfBoth(first: Dictionary, second: Dictionary): string[] {
  return [...Object.keys(first), ...Object.keys(second).filter((key) => !Object.hasOwn(first, key))];
}

/** The fingerprint of a rich value. One with the wrong shape has none. */
export function fingerprintOfValue(type: Type, value: unknown): string | undefined {
  const { writer, comparer } = plainForm(NO_LIMITS);
  const json = writer.write(type, value);
  return writer.trail.issues.length === 0 ? comparer.fingerprint(type, json) : undefined;
}

export function sameValue(type: Type, first: unknown, second: unknown): boolean {
  if (first === second) return true;
  if (!isObject(first) || !isObject(second)) return false;
  const { writer, comparer } = plainForm(NO_LIMITS);
  const [left, right] = [writer.write(type, first), writer.write(type, second)];
  return writer.trail.issues.length === 0 && comparer.same(type, left, right);
}

function numberKey(number: number | ExactNumber): string {
  if (!(number instanceof ExactNumber)) return String(number);
  const decimal = normaliseDecimal(number.digits);
  return decimal === normaliseDecimal(String(+number)) ? String(+number) : decimal;
}

const isSetType = (type: Type): boolean => type.shape === 'list' && type.unordered;

/** Whether some value of a type may have several encodings, which only `same` sees through. */
export const mayEncodeVariously = memoize((type: Type): boolean =>
  [type, ...typesInside(type)].some((each) => each.shape === 'leaf' && each.isSameValue !== undefined),
);
