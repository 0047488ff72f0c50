import type { StoredJson } from '../../codec/stored-json';
import { restoreDigits } from '../../codec/write/digits';
import type { EncodedValue } from '../../codec/write/encoded-value';
import { addUnknownKeys } from '../../codec/write/writer';
import { memberForJson } from '../../schema/choices';
import { itemAt, UNTYPED } from '../../schema/containers';
import { hiddenOf } from '../../schema/hidden';
import { fieldsByStoredName } from '../../schema/steps';
import type { DictType, ListType, ModelType, Type } from '../../schema/types';
import { type Dictionary, getOwn, isObject, setOwn } from '../../support/objects';
import { mayEncodeVariously, STORED_JSON } from '../compare/equality';
import { matchItems } from './match-items';

/**
 * Gives a freshly encoded value what its earlier version held and its objects no longer can: the unknown keys and
 * digits that a spread drops, and the stored encoding of each custom value that has not changed.
 */
export function carryOver(type: Type, base: StoredJson, encoded: EncodedValue): void {
  const { provenance, value } = encoded;
  const lostDigits = base.hasExactNumbers && isObject(value) && !hiddenOf(value)?.digits;
  if (!encoded.hasValidShape || !(provenance || lostDigits || mayEncodeVariously(type))) return;

  function carry(type: Type, before: unknown, after: unknown): unknown {
    if (before === after) return after;
    if (type.shape === 'choice') return carry(memberForJson(type, after) ?? UNTYPED, before, after);
    if (type.shape === 'leaf') {
      return type.isSameValue && STORED_JSON.same(type, before, after) ? before : after;
    }
    // Untyped JSON holds neither models nor custom values.
    const container = type.shape !== 'any' && STORED_JSON.containerOf(type, after);
    if (!container || container !== STORED_JSON.containerOf(type, before)) return after;
    switch (container.shape) {
      case 'list':
        return carryItems(container, before as unknown[], after as unknown[]);
      case 'dict':
      case 'model':
        return carryEntries(container, before as Dictionary, after as Dictionary);
    }
  }

  function carryItems(type: ListType, before: unknown[], after: unknown[]): unknown[] {
    if (type.tuple) return after.map((item, index) => carry(itemAt(type, index), before[index], item));
    if (type.item.shape === 'leaf' && !type.item.isSameValue) return after;
    for (const [index, origin] of matchItems(type, before, after, { trustsPositions: true }).entries()) {
      if (origin !== undefined) after[index] = carry(type.item, before[origin], after[index]);
    }
    return after;
  }

  function carryEntries(type: DictType | ModelType, before: Dictionary, after: Dictionary): Dictionary {
    for (const [key, part] of Object.entries(after)) {
      setOwn(after, key, carry(STORED_JSON.partOf(type, key).type, getOwn(before, key), part));
    }
    if (type.shape === 'model' && !type.rest && provenance?.get(after)?.isPlainCopy) {
      const unknown = Object.entries(before).filter(([key]) => !fieldsByStoredName(type).has(key));
      addUnknownKeys(type, after, Object.fromEntries(unknown));
    }
    return after;
  }

  encoded.amend(
    (json, trail) => {
      const before = base.json;
      if (lostDigits && isObject(before) && isObject(json)) restoreDigits(before, json, trail);
      return carry(type, before, json);
    },
    { addsExactNumbers: base.hasExactNumbers },
  );
}
