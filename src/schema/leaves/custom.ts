import { forUserCode } from '../../support/exact-number';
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

const isInstance = (value: unknown): boolean =>
  isObject(value) && !isPlainObject(value) && !Array.isArray(value);

export function customLeaf<Value, Json>(codec: CustomCodec<Value, Json>): LeafType {
  const name = codec.name ?? 'its custom type';
  const encode = (value: Value): unknown =>
    attempt(() => (codec.is?.(value) === false ? undefined : codec.encode(value)));
  const decode = (json: unknown): unknown => attempt(() => codec.decode(forUserCode(json) as Json));
  return {
    shape: 'leaf',
    name,
    expected: `a value that ${name} takes`,
    jsonSchema: {},
    is: codec.is ?? isInstance,
    encode,
    decode,
    copy: (value: Value) => attempt(() => codec.decode(structuredClone(codec.encode(value)))),
    convertsFrom: 'anything',
    convert: (value) => decode(structuredClone(value)),
    simplify: encode,
    trustsDeclaration: true,
    needsJsonCheck: true,
    isUnsortable: true,
  };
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
