import { inspect } from 'node:util';
import { shownAsStored } from '../../codec/shown-as-stored';
import { display } from '../../codec/write/display';
import type { ModelType } from '../../schema/types';
import { modelOfValue, prepareModel } from '../../schema/values';
import { memoize } from '../../support/collections';
import {
  type Class,
  type Dictionary,
  emptyLike,
  isDate,
  isObject,
  setNonEnumerable,
  setOwn,
} from '../../support/objects';
import { memoizeOnKey } from '../../support/side-table';
import type { Baseline } from './baseline';
import { jsonPlacesOf } from './json-places';
import { trackedOn } from './properties';

/** Makes `console.log` show a JSON column's value in place of `[Getter/Setter]`. */
export function installInspect(target: object): void {
  if (!(inspect.custom in target)) setNonEnumerable(target, inspect.custom, inspectHolder);
}

/**
 * Lets `JSON.stringify` show a column whose root is a Map, a Set, a bigint or a union, as models show theirs.
 * And lets it show a column that has not been read without making its rich value.
 */
export function installEntityToJson(target: Class): void {
  const prototype = target.prototype as object;
  if ('toJSON' in prototype) return;
  // A column's type is not known while its decorator runs, and most entities need no toJSON.
  Object.defineProperty(prototype, 'toJSON', {
    configurable: true,
    get(this: object) {
      const model = modelOfValue(this);
      if (!model) return undefined;
      if (needsToJson(model)) return holderToJson;
      return typedColumnsOf(model).some((property) => unreadOn(this, property)) ? unreadToJson : undefined;
    },
    set(this: object, value: unknown) {
      setNonEnumerable(this, 'toJSON', value);
    },
  });
}

/** An instance of a model has a toJSON of its own, and untyped JSON needs none. */
const needsToJson = memoize(({ fields }: ModelType): boolean =>
  fields.some((field) => {
    if (field.column?.role !== 'json') return false;
    return field.type.shape === 'model' ? !prepareModel(field.type).target : field.type.shape !== 'any';
  }),
);

/** One stand-in for each entity, by which `inspect` can recognise a cycle. */
const standInFor = memoize((holder: object): Dictionary => {
  const standIn = emptyLike(holder);
  setNonEnumerable(standIn, inspect.custom, undefined);
  return standIn;
});

function inspectHolder(this: Dictionary): object {
  const standIn = standInFor(this);
  for (const key of Object.keys(standIn)) delete standIn[key];
  for (const key of Object.keys(this)) {
    const tracked = trackedOn(this, key);
    const value = tracked && (tracked.canBeRead() ? tracked.value : UNREADABLE);
    const own = tracked ? { value, enumerable: true } : Object.getOwnPropertyDescriptor(this, key);
    Object.defineProperty(standIn, key, { ...own, configurable: true });
  }
  return standIn;
}

const UNREADABLE = { [inspect.custom]: () => '[unreadable JSON]' };

/** One result for each entity, by which `JSON.stringify` can recognise a cycle. */
const jsonFor = memoizeOnKey((_holder: object): Dictionary => ({}));

function holderToJson(this: Dictionary): Dictionary {
  const json = refilled(jsonFor(this), { ...this });
  for (const { holder, property, type } of jsonPlacesOf(this)) {
    if (holder === this && json[property] !== undefined) json[property] = display(type, json[property]);
  }
  return json;
}

const typedColumnsOf = memoize(({ fields }: ModelType): string[] =>
  fields
    .filter(({ column, type }) => column?.role === 'json' && type.shape !== 'any')
    .map(({ property }) => property),
);

function unreadOn(holder: object, property: string): Baseline | undefined {
  const tracked = trackedOn(holder, property);
  return tracked?.isParsed === false ? tracked.baseline : undefined;
}

function shownWithoutReading(holder: object, property: string): unknown {
  const { binding, source } = unreadOn(holder, property) ?? {};
  if (!binding || typeof source !== 'string' || binding.storage.transformer) return undefined;
  return shownAsStored(binding.spec.type, source, binding.spec.options.limits);
}

/** The result keeps the entity's class, since test snapshots print its name. */
function unreadToJson(this: Dictionary): Dictionary {
  const json: Dictionary = {};
  let mayLeadBack = false;
  for (const key of Object.keys(this)) {
    const shown = shownWithoutReading(this, key);
    const value = shown ?? this[key];
    mayLeadBack ||= shown === undefined && isObject(value) && !isDate(value);
    setOwn(json, key, value);
  }
  // Keeping a result for each entity costs memory, and only an entity that may be part of a cycle needs that.
  const result = mayLeadBack ? refilled(jsonFor(this), json) : json;
  return Object.setPrototypeOf(result, Object.getPrototypeOf(this) as object) as Dictionary;
}

function refilled(target: Dictionary, source: Dictionary): Dictionary {
  for (const key of Object.keys(target)) if (!Object.hasOwn(source, key)) delete target[key];
  return Object.defineProperties(target, Object.getOwnPropertyDescriptors(source));
}
