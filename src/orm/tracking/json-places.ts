import type { ModelType, Type } from '../../schema/types';
import { modelOfValue } from '../../schema/values';
import { type Dictionary, isObject } from '../../support/objects';
import { trackedBehind } from './properties';

/** A JSON column's property on an entity or on one of its embeddeds. */
export interface JsonPlace {
  holder: Dictionary;
  property: string;
  /** The way there from the entity. */
  path: string[];
  type: Type;
}

export function jsonPlacesOf(entity: object): JsonPlace[] {
  const holder = entity as Dictionary;
  const model = modelOfValue(entity);
  if (model) return declaredPlaces(model, holder, []);
  // A spread copy has no class, but its values still know their columns.
  return Object.keys(holder).flatMap((property) => {
    const tracked = trackedBehind(holder, property);
    return tracked ? [{ holder, property, path: [property], type: tracked.type }] : [];
  });
}

function declaredPlaces(model: ModelType, holder: Dictionary, prefix: string[]): JsonPlace[] {
  return model.fields.flatMap((field) => {
    const { column, property } = field;
    const path = [...prefix, property];
    if (column?.role === 'json') return [{ holder, property, path, type: field.type }];
    if (column?.role !== 'embedded' || field.type.shape !== 'model') return [];
    const embedded = holder[property];
    return declaredPlaces(field.type, isObject(embedded) ? embedded : {}, path);
  });
}
