import { discoveredTypes, Writer } from '../../codec/write/writer';
import { ANYTHING, arrayType, recordType, UNTYPED } from '../../schema/containers';
import type { ContainerType, Form, Type } from '../../schema/types';
import { variantOf } from '../../schema/values';
import { ExactNumber, isNumeric, normaliseDecimal } from '../../support/exact-number';
import { type Dictionary, getOwn, isObject, isPlainObject } from '../../support/objects';

// A tree is the JSON that the writer made of a value. Comparing trees compares meaning,
// because the writer has one spelling for each value; only the order of keys and Set members is left.

/** The container that a tree stands for. A leaf has none, even where its JSON is an object. */
export function containerOfTree(declared: Type, tree: unknown): ContainerType | undefined {
  if (!isObject(tree)) return undefined;
  const type = (declared === ANYTHING && discoveredTypes.get(tree)) || declared;
  if (type.shape === 'leaf') return undefined;
  const untyped = type.shape === 'any' ? type : UNTYPED;
  if (Array.isArray(tree)) return type.shape === 'list' ? type : arrayType(untyped);
  if (!isPlainObject(tree)) return undefined;
  if (type.shape === 'union') return variantOf(type, tree);
  return type.shape === 'model' || type.shape === 'dict' ? type : recordType(untyped);
}

/** For comparing, the JSON of a leaf is looked into like any other. */
function structureOf(type: Type, tree: unknown): ContainerType | undefined {
  return containerOfTree(type, tree) ?? containerOfTree(UNTYPED, tree);
}

/** The type under a key of a tree, and the name that users know that key by. */
export function partOf(container: ContainerType, key: string, form: Form): { type: Type; name: string } {
  if (container.shape !== 'model') {
    return { type: container.shape === 'list' ? container.item : container.value, name: key };
  }
  const field = (form === 'stored' ? container.byStoredName : container.byProperty).get(key);
  const isField = field && (form === 'plain' || field.storedName === key);
  return isField ? { type: field.type, name: field.property } : { type: UNTYPED, name: key };
}

export function keysOfBoth(first: Dictionary, second: Dictionary): string[] {
  return [...Object.keys(first), ...Object.keys(second).filter((key) => !Object.hasOwn(first, key))];
}

export function sameTree(type: Type, first: unknown, second: unknown, form: Form): boolean {
  if (first === second) return true;
  if (!isObject(first) || !isObject(second) || isNumeric(first) || isNumeric(second)) {
    return isNumeric(first) && isNumeric(second) && numberKey(first) === numberKey(second);
  }
  const container = structureOf(type, first);
  if (!container || container !== structureOf(type, second)) return false;

  if (container.shape === 'list') {
    const [left, right] = [first, second] as unknown as [unknown[], unknown[]];
    if (left.length !== right.length) return false;
    if (left.every((item, index) => sameTree(container.item, item, right[index], form))) return true;
    return container.unordered && fingerprint(container, left, form) === fingerprint(container, right, form);
  }
  const keys = Object.keys(first);
  return (
    keys.every(
      (key) =>
        first[key] === second[key] ||
        sameTree(partOf(container, key, form).type, first[key], getOwn(second, key), form),
    ) && keys.length === Object.keys(second).length
  );
}

/** A string that is equal for two trees exactly when `sameTree` holds. */
export function fingerprint(type: Type, tree: unknown, form: Form): string {
  if (isNumeric(tree)) return numberKey(tree);
  const container = structureOf(type, tree);
  if (!container) return typeof tree === 'string' ? JSON.stringify(tree) : String(tree);
  if (container.shape === 'list') {
    const items = (tree as unknown[]).map((item) => fingerprint(container.item, item, form));
    return `[${(container.unordered ? items.sort() : items).join()}]`;
  }
  const members = Object.entries(tree as Dictionary).map(
    ([key, part]) => `${JSON.stringify(key)}:${fingerprint(partOf(container, key, form).type, part, form)}`,
  );
  return `{${members.sort().join()}}`;
}

/** Limits are enforced where a value is read or stored, and may have been raised there. */
const GENEROUS = { maxBytes: Infinity, maxDepth: Infinity };

/** The fingerprint of a rich value. One with the wrong shape has none. */
export function fingerprintOfValue(type: Type, value: unknown): string | undefined {
  const writer = new Writer('plain', GENEROUS);
  const tree = writer.write(type, value);
  return writer.issues.length === 0 ? fingerprint(type, tree, 'plain') : undefined;
}

export function sameValue(type: Type, first: unknown, second: unknown): boolean {
  if (first === second) return true;
  if (!isObject(first) || !isObject(second)) return false;
  const known = fingerprintOfValue(type, first);
  return known !== undefined && known === fingerprintOfValue(type, second);
}

function numberKey(number: number | ExactNumber): string {
  if (!(number instanceof ExactNumber)) return String(number);
  const decimal = normaliseDecimal(number.digits);
  return decimal === normaliseDecimal(String(+number)) ? String(+number) : decimal;
}
