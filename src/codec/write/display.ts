import { ANYTHING } from '../../schema/containers';
import type { Field, ModelType, Type } from '../../schema/types';
import { readField } from '../../schema/values';
import { NO_SIZE_LIMIT } from '../../support/limits';
import {
  type Class,
  type Dictionary,
  isObject,
  isStruct,
  setNonEnumerable,
  setOwn,
} from '../../support/objects';
import type { Segment } from '../../support/path';
import { Trail } from '../../support/trail';
import { displayUnrolled } from '../unrolled';
import { Writer } from './writer';

/** Writes for display. What a store would refuse is left to `JSON.stringify`, as if there were no `toJSON`. */
class DisplayWriter extends Writer {
  protected override refuse(_expected: string, value: unknown): unknown {
    return value;
  }

  /** `JSON.stringify` would not show an inherited accessor, which may stand for a private member. */
  protected override partOf(
    model: ModelType,
    field: Field,
    { instance, given }: { instance: Dictionary; given: Dictionary },
  ): unknown {
    const isShown =
      instance !== given ||
      Object.prototype.propertyIsEnumerable.call(given, field.column?.cacheProperty ?? field.property);
    return isShown && model.shows(field.property) ? readField(instance, field) : undefined;
  }

  protected override writeUndeclared(model: ModelType, key: string, value: unknown, json: Dictionary): void {
    if (model.shows(key)) setOwn(json, key, model.rest ? this.writeAt(key, model.rest, value) : value);
  }

  override writeAt(key: Segment, type: Type, value: unknown): unknown {
    if (type.shape === 'leaf' || !isObject(value)) return super.writeAt(key, type, value);
    // A model's own toJSON may be hiding something, so JSON.stringify must get to call it.
    const isLeftAlone =
      hasOwnToJson(value) ||
      (type.shape === 'any' ? type.valueObject?.is(value) : type.shape === 'model' && !type.isDeclared);
    return isLeftAlone && isStruct(value) ? value : super.writeAt(key, type, value);
  }

  protected override writeCommonCase(model: ModelType, value: Dictionary): Dictionary | undefined {
    return displayUnrolled(model, value, this);
  }
}

export function display(type: Type, value: unknown): unknown {
  return new DisplayWriter('plain', new Trail(NO_SIZE_LIMIT)).writeOrThrow(type, value);
}

function toJSON(this: unknown): unknown {
  return isObject(this) ? display(ANYTHING, this) : this;
}

export function hasOwnToJson(value: Dictionary): boolean {
  return typeof value.toJSON === 'function' && value.toJSON !== toJSON;
}

/** Lets `JSON.stringify` show a model's Maps, Sets and bigints. */
export function installToJson(target: Class): void {
  const prototype = target.prototype as object;
  if (!('toJSON' in prototype) && Object.isExtensible(prototype)) {
    setNonEnumerable(prototype, 'toJSON', toJSON);
  }
}
