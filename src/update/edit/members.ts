import { ANYTHING, decodeKey, recordType } from '../../schema/containers';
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
  if (container.shape === 'list') {
    const index = typeof step === 'number' ? step : asSegment(step);
    if (typeof index !== 'number') return undefined;
    return { container, holder, key: index, segment: index, type: container.item, field: undefined };
  }
  const segment = String(step);
  if (container.shape === 'model') {
    const field = container.byProperty.get(segment);
    return field && { container, holder, key: segment, segment, type: field.type, field };
  }
  const key = decodeKey(container, segment);
  if (key === MISMATCH || (container === SCHEMALESS && isBehaviour(holder as Dictionary, segment))) {
    return undefined;
  }
  return { container, holder, key, segment, type: container.value, field: undefined };
}

export function readMember({ container, holder, key, field }: Member): unknown {
  if (field) return readField(holder as Dictionary, field);
  if (container.shape === 'list') return container.items(holder)[key as number];
  const hasAccessors = container === SCHEMALESS && !isPlainObject(holder);
  return hasAccessors
    ? (holder as Dictionary)[key as string]
    : container.shape === 'dict' && container.get(holder, key);
}

/** The places in a container that hold something, with what they hold. */
export function entriesOf(container: ContainerType, holder: object): [Segment, unknown][] {
  if (container.shape === 'list') return [...container.items(holder).entries()];
  const entries: [Segment, unknown][] =
    container.shape === 'model'
      ? container.fields.map((field) => [field.property, readField(holder as Dictionary, field)])
      : container.keys(holder).map((key) => [String(key), container.get(holder, key)]);
  return entries.filter(([, value]) => value !== undefined);
}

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
