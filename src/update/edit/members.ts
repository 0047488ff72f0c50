import { ANYTHING, decodeKey, recordType } from '../../schema/containers';
import { stepInto } from '../../schema/steps';
import { type ContainerType, type Field, MISMATCH, type Type } from '../../schema/types';
import { readField } from '../../schema/values';
import { type Dictionary, findDescriptor, getOwn, isPlainObject } from '../../support/objects';
import { asSegment, type Segment } from '../../support/path';

/** A place in a rich container: a field, a dictionary's key or a list's index. It may be empty. */
export interface Member {
  readonly container: ContainerType;
  readonly holder: object;
  /** The key as the container knows it, which for a Map may be a number or a bigint. */
  readonly key: unknown;
  readonly segment: Segment;
  readonly type: Type;
  readonly field: Field | undefined;
}

const SCHEMALESS = recordType(ANYTHING);

/** The place that a segment names, if the container can have one. */
export function memberOf(container: ContainerType, holder: object, step: Segment): Member | undefined {
  const segment = container.shape === 'list' ? asSegment(String(step)) : String(step);
  const [part] = stepInto(container, segment);
  const key = container.shape === 'dict' ? decodeKey(container, String(step)) : segment;
  if (!part || key === MISMATCH) return undefined;
  if (container === SCHEMALESS && isBehaviour(holder as Dictionary, String(step))) return undefined;
  return { container, holder, key, segment, type: part.type, field: part.field };
}

export function readMember({ container, holder, key, field }: Member): unknown {
  switch (container.shape) {
    case 'model':
      return field && readField(holder as Dictionary, field);
    case 'list':
      return container.items(holder)[key as number];
    case 'dict':
      // An instance of an undeclared class may inherit its accessors.
      if (container === SCHEMALESS && !isPlainObject(holder)) return Reflect.get(holder, key as string);
      return container.get(holder, key);
  }
}

/** The places in a container that hold something, with what they hold. */
export function entriesOf(container: ContainerType, holder: object): Entry[] {
  switch (container.shape) {
    case 'list':
      return [...container.items(holder).entries()];
    case 'dict':
      return container
        .keys(holder)
        .map((key): Entry => [String(key), container.get(holder, key)])
        .filter(isFilled);
    case 'model':
      return container.fields
        .map((field): Entry => [field.property, readField(holder as Dictionary, field)])
        .filter(isFilled);
  }
}

type Entry = [Segment, unknown];

const isFilled = ([, value]: Entry): boolean => value !== undefined;

/** Where no schema says what is data, a method, a lone getter or the prototype is not. */
function isBehaviour(holder: Dictionary, key: string): boolean {
  if (isPlainObject(holder)) return typeof getOwn(holder, key) === 'function';
  const descriptor = findDescriptor(holder, key);
  return (
    key === '__proto__' ||
    typeof descriptor?.value === 'function' ||
    Boolean(descriptor?.get && !descriptor.set)
  );
}
