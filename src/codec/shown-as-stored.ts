import { DATE } from '../schema/leaves/date';
import { parseCanonicalIso } from '../schema/leaves/iso-date';
import { BOOLEAN, NUMBER, STRING } from '../schema/leaves/primitives';
import { typesInside } from '../schema/steps';
import type { Field, ModelType, Type } from '../schema/types';
import { hasColumns, instantiate } from '../schema/values';
import { memoize } from '../support/collections';
import { ifReadable } from '../support/errors';
import { type Limits, withDefaultLimits } from '../support/limits';
import { type Dictionary, isObject } from '../support/objects';
import { checkSize, isDeeperThan, parseNatively, parseRounding } from './text/json-text';
import { hasOwnToJson } from './write/display';

// A list endpoint loads documents only to print them. Where reading and printing would give back the very JSON that
// is stored, no rich object needs to be made. Any doubt is left to the reader.

/** The JSON in a text, if it is what `JSON.stringify` would show of the value that the text stands for. */
export function shownAsStored(type: Type, text: string, limits?: Limits): unknown {
  const bounds = withDefaultLimits(limits);
  const json = ifReadable(() => {
    checkSize(text, bounds);
    return showsRounded(type) ? parseRounding(text) : parseNatively(text);
  });
  return isShownAs(type, json, bounds.maxDepth) ? json : undefined;
}

const PLAIN_LEAVES = new Set<Type>([STRING, NUMBER, BOOLEAN, DATE]);

/** Whether a long number would at most be shown rounded, so that its digits need not be looked for. */
const showsRounded = memoize((type: Type): boolean =>
  [type, ...typesInside(type)].every(
    (each) => each.shape === 'model' || each.shape === 'list' || PLAIN_LEAVES.has(each),
  ),
);

/** `levels` is how many containers may still be entered. */
function isShownAs(type: Type, json: unknown, levels: number): boolean {
  if (json === null) return true;
  if (type === STRING) return typeof json === 'string';
  switch (type.shape) {
    case 'leaf':
      if (type === DATE) return typeof json === 'string' && !Number.isNaN(parseCanonicalIso(json));
      return type.scalar !== undefined && !isObject(json) && type.decode(json) === json;
    case 'list':
      if (levels <= 0 || type.unordered || type.tuple || !Array.isArray(json)) return false;
      return json.every((item) => isShownAs(type.item, item, levels - 1));
    case 'model':
      return levels > 0 && isObject(json) && !Array.isArray(json) && hasShownFields(type, json, levels - 1);
    case 'any':
      return json !== undefined && !isDeeperThan(levels, json);
    case 'dict':
    case 'union':
    case 'choice':
      return false;
  }
}

/** Whether an object has the model's fields in their order, and lacks only those that have no default. */
function hasShownFields(model: ModelType, json: Dictionary, levels: number): boolean {
  const defaulted = defaultedFieldsOf(model);
  if (!defaulted) return false;
  const { fields } = model;
  let at = 0;
  for (const key in json) {
    while (at < fields.length && fields[at]?.property !== key) if (defaulted[at++]) return false;
    const field = fields[at++];
    if (!field || !isShownAs(field.type, json[key], levels)) return false;
  }
  return at === fields.length || defaulted.findLastIndex(Boolean) < at;
}

/** Which fields have a default. There is no answer for a model that shows anything but its fields as they are stored. */
const defaultedFieldsOf = memoize((model: ModelType): boolean[] | false => {
  const { target, fields } = model;
  if (!target || !model.isDeclared || model.version > 1 || model.tag || hasColumns(model)) return false;
  const isPlain = ({ property, storedName }: Field): boolean =>
    property === storedName && model.shows(property) && !(property in (target.prototype as object));
  if (!fields.every(isPlain)) return false;

  const blank = instantiate(model);
  const isField = ([key, { writable, enumerable }]: [string, PropertyDescriptor]): unknown =>
    model.byProperty.has(key) && writable && enumerable;
  const isOrdinary =
    Object.isExtensible(blank) &&
    !hasOwnToJson(blank) &&
    Object.entries(Object.getOwnPropertyDescriptors(blank)).every(isField);
  return isOrdinary && fields.map(({ property }) => blank[property] !== undefined);
});
