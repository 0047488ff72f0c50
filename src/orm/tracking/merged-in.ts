import { UNTYPED } from '../../schema/containers';
import type { Type } from '../../schema/types';
import { hashOf } from '../../support/hash';
import { NO_LIMITS } from '../../support/limits';
import { differences } from '../../update/compare/diff';
import { STORED_JSON } from '../../update/compare/equality';

/** The changes that saves took in from other writers, each as a name for the change that would undo it. */
export type MergedIn = readonly string[];

/** A long-lived entity forgets all but this many. */
const REMEMBERED_CHANGES = 1000;

export function withMergedIn(earlier: MergedIn = [], type: Type, ours: unknown, merged: unknown): MergedIn {
  return [...earlier, ...namesOfChanges(type, merged, ours)].slice(-REMEMBERED_CHANGES);
}

/** Whether going from `before` to `after` takes back something that was merged in. */
export function undoesMergedIn(mergedIn: MergedIn, type: Type, before: unknown, after: unknown): boolean {
  const undoings = new Set(mergedIn);
  return namesOfChanges(type, before, after).some((name) => undoings.has(name));
}

/** Items may have moved since, so a name holds no index, and an item's going is named apart from its coming. */
function namesOfChanges(type: Type, from: unknown, to: unknown): string[] {
  return differences(type, from, to, NO_LIMITS).flatMap(({ path, before, after }) => {
    const place = path.filter((step) => typeof step === 'string');
    const changes = typeof path.at(-1) === 'number' ? [{ before }, { after }] : [{ before, after }];
    return changes
      .filter((change) => Object.values(change).some((part) => part !== undefined))
      .map((change) => hashOf(STORED_JSON.fingerprint(UNTYPED, [place, change])));
  });
}
