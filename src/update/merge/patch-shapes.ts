import { PathPatch } from '../../codec/read/path-patch';
import { type PlainReader, propertiesOf } from '../../codec/read/plain-reader';
import { narrowed } from '../../schema/choices';
import { ANYTHING, arrayType, HELD, INSTANCE, mapType, recordType, setType } from '../../schema/containers';
import { leafOfValue } from '../../schema/leaves/built-in';
import type { AnyType, ContainerType, ModelType, Type, UnionType } from '../../schema/types';
import {
  containerOf,
  modelOfValue,
  OPAQUE,
  typeOfValue,
  variantOf,
  variantWithTag,
} from '../../schema/values';
import {
  type Dictionary,
  getData,
  isCollection,
  isMap,
  isObject,
  isPlainObject,
  isSet,
  isStruct,
} from '../../support/objects';
import { Whole } from './patch-values';

/** The keys of an object patch, with what it has for each. */
export function partsOf(patch: object): [key: unknown, part: unknown][] {
  if (patch instanceof PathPatch) return [...patch.parts];
  return isMap(patch) ? [...patch] : propertiesOf(patch as Dictionary);
}

/** What an object patch has for one key, without any wrapper. */
export function partIn(patch: unknown, key: string): unknown {
  const part =
    patch instanceof PathPatch ? patch.parts.get(key) : isStruct(patch) ? getData(patch, key) : undefined;
  return unwrapped(part);
}

export const unwrapped = (patch: unknown): unknown => (patch instanceof Whole ? patch.value : patch);

/** The container that a patch asks for, or nothing if it is a single value or of the wrong shape. */
export function containerFor(
  reader: PlainReader,
  type: Type,
  current: unknown,
  patch: unknown,
): ContainerType | undefined {
  switch (type.shape) {
    case 'leaf':
      return undefined;
    case 'list':
      return patch instanceof PathPatch || reader.itemsIn(patch) ? type : undefined;
    case 'dict':
      return isStruct(patch) || isMap(patch) ? type : undefined;
    case 'model':
      return isStruct(patch) ? (containerOf(type, current) ?? type) : undefined;
    case 'union':
      return isStruct(patch) ? variantFor(reader, type, current, patch) : undefined;
    case 'choice': {
      // Paths may lead into whichever member is there.
      const held = patch instanceof PathPatch && containerOf(type, current);
      const member =
        held && (held.shape !== 'list' || patch.isIndexed)
          ? narrowed(type, current)
          : reader.memberFor(type, patch);
      return member && containerFor(reader, member, current, patch);
    }
    case 'any':
      return isObject(patch) ? untypedContainerFor(type, containerOf(type, current), patch) : undefined;
  }
}

function variantFor(
  reader: PlainReader,
  union: UnionType,
  current: unknown,
  patch: Dictionary,
): ModelType | undefined {
  const tag = partIn(patch, union.tagKey);
  if (tag === undefined || tag === null) return variantOf(union, patch) ?? variantOf(union, current);
  // A form spells every tag as text.
  return (
    variantWithTag(union, tag) ??
    (reader.coerces && typeof tag === 'string' ? union.variants.get(tag) : undefined)
  );
}

function untypedContainerFor(
  type: AnyType,
  existing: ContainerType | undefined,
  patch: object,
): ContainerType | undefined {
  if (patch instanceof PathPatch) return existing ?? (patch.isIndexed ? arrayType(type) : recordType(type));
  const own = typeOfValue(patch, type);
  if (own.shape === 'leaf') return undefined;
  if (type.takes !== 'anything' && !Array.isArray(patch) && !isStruct(patch)) return undefined;
  if (existing && (existing.shape === 'list') === (own.shape === 'list')) return existing;
  if (type.takes === 'anything') return own === INSTANCE ? recordType(ANYTHING) : own;
  return Array.isArray(patch) ? arrayType(type) : recordType(type);
}

/** The type to read a patch by. Where none is declared, what the place holds may tell. */
export function typeForPatch(
  type: Type,
  current: unknown,
  patch: unknown,
  { coerces }: { coerces: boolean },
): Type {
  if (type.shape !== 'any') return type;
  const { valueObject, goesByValue } = type;
  if (valueObject) {
    // An instance of a declared class has fields, which a plain patch can name.
    const hasFields = isPlainPatch(patch) && isObject(current) && modelOfValue(current) !== undefined;
    if (hasFields) return ANYTHING;
    return valueObject.isDeclared || valueObject.is(patch) || valueObject.is(current) ? valueObject : type;
  }
  const held = goesByValue && current != null ? typeHeldBy(current, { coerces }) : type;
  const isText = typeof patch === 'string';
  if (held.shape === 'leaf') return isText ? held : type;
  if (held.shape === 'list') {
    return Array.isArray(patch) || patch instanceof PathPatch || (isText && coerces) ? held : type;
  }
  return held.shape === 'dict' && isPlainPatch(patch) ? held : type;
}

const isPlainPatch = (patch: unknown): boolean => isPlainObject(patch) || patch instanceof PathPatch;

/** The type of a single value that text can stand for, or of a collection whose values are all of one such type. */
export function typeHeldBy(value: unknown, options: { coerces: boolean }): Type {
  const own = typeOfValue(value, HELD);
  if (own.shape === 'leaf') {
    const isSpeltAsText = isObject(value) || typeof value === 'bigint';
    return own !== OPAQUE && (isSpeltAsText || options.coerces) ? own : HELD;
  }
  if (!isCollection(value)) return HELD;
  const leaves = new Set(
    [...value.values()].map((part) => (leafOfValue(part) ? typeHeldBy(part, options) : HELD)),
  );
  const [part = HELD] = leaves.size === 1 ? leaves : [];
  if (own.shape === 'dict') return mapType(own.key, part);
  return isSet(value) ? setType(part) : arrayType(part);
}
