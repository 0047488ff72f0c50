import { isObject, isPlainObject } from '../../support/objects';
import { type LeafType, MISMATCH } from '../types';

/** How a value of your own type becomes JSON and comes back. Either function may throw to refuse a value. */
export interface CustomCodec<Value, Json> {
  encode: (value: Value) => Json;
  decode: (json: Json) => Value;
  /** Shown in errors. */
  name?: string;
  /** Tells your values from their JSON in a patch. Without it, any class instance counts as one of yours. */
  is?: (value: unknown) => boolean;
}

export function isCustom(type: LeafType): boolean {
  return customLeaves.has(type);
}

const customLeaves = new WeakSet<LeafType>();

const isInstance = (value: unknown): boolean =>
  isObject(value) && !isPlainObject(value) && !Array.isArray(value);

export function customLeaf<Value, Json>(codec: CustomCodec<Value, Json>): LeafType {
  const name = codec.name ?? 'its custom type';
  const leaf: LeafType = {
    shape: 'leaf',
    name,
    expected: `a value that ${name} takes`,
    jsonSchema: {},
    is: codec.is ?? isInstance,
    encode: (value) =>
      attempt(() => (codec.is?.(value) === false ? undefined : codec.encode(value as Value))),
    decode: (json) => attempt(() => codec.decode(json as Json)),
    copy: (value) => attempt(() => codec.decode(structuredClone(codec.encode(value as Value)))),
  };
  customLeaves.add(leaf);
  return leaf;
}

/** The thrown message is dropped, because libraries tend to quote the value in it. */
function attempt(convert: () => unknown): unknown {
  try {
    const result = convert();
    return result === undefined ? MISMATCH : result;
  } catch {
    return MISMATCH;
  }
}
