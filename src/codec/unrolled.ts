import { type Field, MISMATCH, type ModelType, type Type } from '../schema/types';
import { instantiate } from '../schema/values';
import { generate, literal, WARM_UP } from '../support/generate';
import type { Dictionary } from '../support/objects';
import type { Segment } from '../support/path';

// The common case of reading and writing one model, as generated code: an object with no key that the model does not
// declare. For anything else these answer `undefined` before they have done anything, and the general code takes over.

interface ReaderHooks {
  hasFilledIn: boolean;
  readAt(key: Segment, type: Type, json: unknown): unknown;
}

interface WriterHooks {
  size: number;
  writeAt(key: Segment, type: Type, value: unknown): unknown;
}

type Unrolled<Hooks> = (input: Dictionary, hooks: Hooks) => Dictionary | undefined;

/** Reads what `JSON.parse` made of a document of the current version. */
export function readUnrolled(
  model: ModelType,
  json: Dictionary,
  reader: ReaderHooks,
): Dictionary | undefined {
  const { warmth } = model;
  if (!warmth.read && ++warmth.reads === WARM_UP && canUnroll(model)) warmth.read = generateRead(model);
  return (warmth.read as Unrolled<ReaderHooks> | undefined)?.(json, reader);
}

/** Writes the stored form of an instance of the very class. */
export function writeUnrolled(
  model: ModelType,
  value: Dictionary,
  writer: WriterHooks,
): Dictionary | undefined {
  const { warmth } = model;
  if (!warmth.write && ++warmth.writes === WARM_UP && canUnroll(model)) warmth.write = generateWrite(model);
  return (warmth.write as Unrolled<WriterHooks> | undefined)?.(value, writer);
}

/** A name that every object inherits could not be told from a missing key. */
function canUnroll(model: ModelType): boolean {
  const names = [...model.byStoredName.keys(), ...stampsOf(model).map(([key]) => key)];
  return (
    model.isDeclared &&
    !model.fields.some(({ column }) => column) &&
    !names.some((name) => name in Object.prototype)
  );
}

/** The keys that a stored document has beside its fields. */
function stampsOf({ version, versionKey, tag }: ModelType): [string, string | number][] {
  return [
    ...(version > 1 ? [[versionKey, version] as [string, number]] : []),
    ...(tag ? [[tag.key, tag.value] as [string, string]] : []),
  ];
}

function generateRead(model: ModelType): Unrolled<ReaderHooks> | undefined {
  const stamps = stampsOf(model);
  const steps = model.fields.map(({ property, storedName, type }, index) => {
    const general = `reader.readAt(${literal(property)}, type${index}, part)`;
    const isPlainLeaf = type.shape === 'leaf' && type.scalar;
    return `
      part = json[${literal(storedName)}];
      if (part !== undefined) {
        instance[${literal(property)}] = ${isPlainLeaf ? `(value = type${index}.decode(part)) !== MISMATCH ? value : ${general}` : general};
      } else if (instance[${literal(property)}] !== undefined) reader.hasFilledIn = true;`;
  });
  return generate(
    { ...bindingsOf(model), instantiate, model },
    `(json, reader) => {
      ${onlyKeys('json', [...model.fields.map(({ storedName }) => storedName), ...stamps.map(([key]) => key)])}
      ${stamps.map(([key, stamp]) => `if (json[${literal(key)}] !== ${literal(stamp)}) return undefined;`).join('')}
      const instance = ${model.tag ? 'instantiate(model)' : 'new Class()'};
      let part, value;
      ${steps.join('')}
      return instance;
    }`,
  );
}

function generateWrite(model: ModelType): Unrolled<WriterHooks> | undefined {
  const steps = model.fields.map(({ property, storedName, type }, index) => {
    const store = `json[${literal(storedName)}]`;
    const general = `if (part !== undefined) ${store} = writer.writeAt(${literal(property)}, type${index}, part);`;
    const leaf = `if ((encoded = type${index}.encode(part, 'stored')) !== MISMATCH) {
        ${store} = encoded;
        writer.size += typeof encoded === 'string' ? encoded.length : 1;
      } else`;
    return `part = value[${literal(property)}]; ${type.shape === 'leaf' && type.scalar ? leaf : ''} ${general}`;
  });
  return generate(
    bindingsOf(model),
    `(value, writer) => {
      if (!(value instanceof Class)) return undefined;
      ${onlyKeys('value', [...model.byProperty.keys(), ...model.ignored, ...(model.tag ? [model.tag.key] : [])])}
      const json = { ${stampsOf(model)
        .map(([key, stamp]) => `${literal(key)}: ${literal(stamp)}`)
        .join()} };
      let part, encoded;
      ${steps.join('')}
      return json;
    }`,
  );
}

function onlyKeys(object: string, keys: string[]): string {
  const cases = keys.map((key) => `case ${literal(key)}:`).join(' ');
  return `for (const key in ${object}) switch (key) { ${cases} ${cases && 'break;'} default: return undefined; }`;
}

function bindingsOf({ fields, target }: ModelType): Dictionary {
  const types = fields.map(({ type }: Field, index): [string, Type] => [`type${index}`, type]);
  return { ...Object.fromEntries(types), Class: target, MISMATCH };
}
