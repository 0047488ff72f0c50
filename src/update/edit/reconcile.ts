import { hiddenOf, hide } from '../../schema/hidden';
import type { ContainerType, ListType, Type } from '../../schema/types';
import { containerOf } from '../../schema/values';
import { sameValue } from '../compare/equality';
import { reuseItems } from '../compare/reuse-items';
import { EditLog } from './edit-log';
import { entriesOf, memberOf, readMember } from './members';

/**
 * Makes `live` equal to `fresh` by editing it in place, so that references into it stay good.
 * Returns `live`, or `fresh` where that cannot be done.
 */
export function reconcile(type: Type, live: unknown, fresh: unknown, log = new EditLog()): unknown {
  const container = containerOf(type, live);
  if (!container || container !== containerOf(type, fresh) || !Object.isExtensible(live)) {
    return !container && sameValue(type, live, fresh) ? live : fresh;
  }
  const [target, source] = [live as object, fresh as object];
  hide(target, hiddenOf(source));
  switch (container.shape) {
    case 'list':
      container.refill(target, reconcileItems(container, container.items(target), source, log));
      return live;
    case 'dict':
    case 'model':
      reconcileEntries(container, target, source, log);
      return live;
  }
}

function reconcileEntries(container: ContainerType, target: object, source: object, log: EditLog): void {
  const parts = new Map(entriesOf(container, source));
  for (const key of new Set([...entriesOf(container, target).map(([segment]) => segment), ...parts.keys()])) {
    const member = memberOf(container, target, key);
    if (!member) continue;
    const current = readMember(member);
    const part = reconcile(member.type, current, parts.get(key), log);
    if (part !== current) log.write(member, part);
  }
}

function reconcileItems(type: ListType, live: readonly unknown[], source: object, log: EditLog): unknown[] {
  const fresh = type.items(source);
  const items = reuseItems(type.item, live, fresh);
  const kept = new Set(items);
  return items.map((item, index) => {
    // An item that is new at the very position of one that is gone is taken as an edit of it.
    const wasEdited =
      !type.unordered && live.length === fresh.length && item === fresh[index] && !kept.has(live[index]);
    const previous = wasEdited ? live[index] : item;
    return previous === fresh[index] ? previous : reconcile(type.item, previous, fresh[index], log);
  });
}
