import { checkedKey, checkLength } from '../schema/containers';
import { carryHidden } from '../schema/hidden';
import { type DictType, type ListType, MISMATCH } from '../schema/types';
import { modelOfValue } from '../schema/values';
import { isList, isMap, isStruct } from '../support/objects';
import type { Segment } from '../support/path';
import type { Convert, CopyRun } from './copy-run';

/** Converts an item or entry. It answers `undefined` for one that `only` or `except` leaves out. */
export type ConvertPart = (key: Segment, part: unknown, run: CopyRun) => unknown;

export function listConverter(to: ListType, convertPart: ConvertPart): Convert {
  return (value, run) => {
    if (!isList(value)) {
      return run.trail.mismatch(`an array or Set for ${to.name}`, value);
    }
    const items: unknown[] = [...value];
    if (!checkLength(to, items.length, run.trail)) return undefined;
    const converted: unknown[] = [];
    for (let index = 0; index < items.length; index++) {
      const item = convertPart(index, items[index] ?? null, run);
      if (item !== undefined) converted.push(item);
    }
    const list = to.create(converted);
    if (to.unordered && to.items(list).length < converted.length) {
      run.trail.report('type', 'a Set would drop repeated items');
    }
    carryHidden(value, list);
    return list;
  };
}

export function dictConverter(to: DictType, convertPart: ConvertPart): Convert {
  return (value, run) => {
    if (!isMap(value) && (!isStruct(value) || modelOfValue(value)?.isEntity)) {
      return run.trail.mismatch(`a Map or record for ${to.name}`, value);
    }
    const dict = to.create();
    for (const [sourceKey, entry] of isMap(value) ? value : Object.entries(value)) {
      const key = checkedKey(to, sourceKey, run.trail);
      const part = key === MISMATCH ? undefined : convertPart(String(sourceKey), entry, run);
      if (part !== undefined) to.set(dict, key, part);
    }
    carryHidden(value, dict);
    return dict;
  };
}
