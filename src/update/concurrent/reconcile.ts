import { itemAt } from '../../schema/containers';
import { hiddenOf, hide } from '../../schema/hidden';
import { typeAt } from '../../schema/steps';
import type { ModelType, Type } from '../../schema/types';
import { containerOf, knowsProperty } from '../../schema/values';
import { forUserCode } from '../../support/exact-number';
import { type Dictionary, getOwn, setOwn } from '../../support/objects';
import { STORED_JSON } from '../compare/equality';
import { EditLog } from '../edit/edit-log';
import { entriesOf, memberOf, readMember } from '../edit/members';
import type { Origins } from './match-items';

/** A rich value with its stored JSON, whose lists have the same items in the same order. */
interface Version {
  value: unknown;
  json: unknown;
}

interface Known {
  origins: Map<unknown, Origins>;
  /** The objects that are in several places of our value, where an edit for one place would reach the others. */
  repeated: Set<unknown>;
}

/**
 * Makes our value equal to the result of a merge by editing it in place, so that references into it stay good.
 * Returns our value, or the merged one where ours cannot be edited.
 */
export function reconcile(
  type: Type,
  ours: Version,
  merged: Version,
  origins: Map<unknown, Origins>,
): unknown {
  return reconcilePart(type, ours, merged, { origins, repeated: repeatedIn(type, ours.value) });
}

function reconcilePart(type: Type, ours: Version, merged: Version, known: Known): unknown {
  if (ours.json === merged.json) return ours.value;
  const container = !known.repeated.has(ours.value) && containerOf(type, ours.value);
  if (!container) return STORED_JSON.same(type, ours.json, merged.json) ? ours.value : merged.value;
  if (container !== containerOf(type, merged.value) || !Object.isExtensible(ours.value)) return merged.value;

  const [target, source] = [ours.value as object, merged.value as object];
  const [before, after] = [ours.json as Dictionary, merged.json as Dictionary];
  hide(target, hiddenOf(source));
  switch (container.shape) {
    case 'list': {
      const [live, found] = [container.items(target), known.origins.get(after)];
      const items = container.items(source).map((value, index) => {
        const origin = container.tuple && index < live.length ? index : found?.[index];
        if (origin === undefined) return value;
        return reconcilePart(
          itemAt(container, index),
          { value: live[origin], json: before[origin] },
          { value, json: after[index] },
          known,
        );
      });
      container.refill(target, items);
      return target;
    }
    case 'dict':
    case 'model': {
      const parts = new Map(entriesOf(container, source));
      for (const key of new Set([
        ...entriesOf(container, target).map(([segment]) => segment),
        ...parts.keys(),
      ])) {
        const member = memberOf(container, target, key);
        if (!member) continue;
        const name = member.field?.storedName ?? String(key);
        const current = { value: readMember(member), json: getOwn(before, name) };
        const part = reconcilePart(
          member.type,
          current,
          { value: parts.get(key), json: getOwn(after, name) },
          known,
        );
        if (part !== current.value) new EditLog().write(member, part);
      }
      if (container.shape === 'model' && container.undeclared === 'keep') {
        refreshKeptProperties(container, target as Dictionary, after);
      }
      return target;
    }
  }
}

function repeatedIn(rootType: Type, root: unknown): Set<unknown> {
  const [seen, repeated] = [new Set(), new Set()];
  const visit = (type: Type, value: unknown): void => {
    const container = containerOf(type, value);
    if (!container) return;
    if (seen.has(value)) return void repeated.add(value);
    seen.add(value);
    for (const [key, part] of entriesOf(container, value as object)) visit(typeAt(container, key), part);
  };
  visit(rootType, root);
  return repeated;
}

/** An undeclared property that is kept would be written again, over what the merge made of it. */
function refreshKeptProperties(model: ModelType, instance: Dictionary, merged: Dictionary): void {
  for (const key of Object.keys(instance)) {
    if (knowsProperty(model, key)) continue;
    if (Object.hasOwn(merged, key)) setOwn(instance, key, forUserCode(merged[key]));
    else delete instance[key];
  }
}
