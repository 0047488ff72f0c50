import { toTree } from '../../codec/convert';
import type { Source } from '../../codec/read/read-text';
import { parseNatively } from '../../codec/text/json-text';
import { throwIfAny } from '../../codec/write/snapshot';
import { UNTYPED } from '../../schema/containers';
import { JsonConflictError, JsonParseError, locating } from '../../support/errors';
import { formatPath } from '../../support/path';
import { differences } from '../../update/compare/diff';
import { sameTree } from '../../update/compare/equality';
import { mergeThreeWay } from '../../update/compare/three-way';
import { reconcile } from '../../update/edit/reconcile';
import { Baseline, valueOfTree } from '../tracking/document';
import type { PendingWrite } from './pending-write';

/**
 * Brings a write up to date with what its locked row holds, and says whether another writer had changed that.
 * Like a rebase, it moves the entity onto their document at once: should the save then fail, only our changes are
 * left to retry.
 */
export function catchUp(write: PendingWrite, stored: Source | null | undefined): boolean {
  const { document } = write;
  const base = document.baseline;
  if (!base) return false;
  return locating(write.whereabouts, () => {
    if (stored === undefined) throw conflict('the row was deleted after it was loaded');
    if (isSameSource(stored, base.source, write)) {
      // Another save of this same entity finished while this one waited for the lock.
      if (write.basis !== base) write.freeze(true);
      return false;
    }

    const theirs = new Baseline(write.binding, base.row, stored);
    if (document.sent !== undefined && isSameSource(stored, document.sent, write)) {
      write.freeze(true);
      return false;
    }
    const trees = { base: base.knownTree(), theirs: treeOf(theirs) };
    if (write.binding.spec.onConflict === 'reject') return rejectIfChanged(write, trees.base, trees.theirs);
    if (document.isReplaced) return false;

    const { binding } = write;
    const { type, options } = binding.spec;
    const ours = base.snapshotOf(document.value);
    throwIfAny(ours.check(false).issues);
    const merged = valueOfTree(binding, mergeThreeWay(type, { ...trees, ours: ours.tree }, options.limits));
    write.take(merged);
    document.value = reconcile(type, document.value, merged);
    document.rebase(theirs, document.value);
    write.standFor(document.value);
    return true;
  });
}

function rejectIfChanged({ binding }: PendingWrite, base: unknown, theirs: unknown): false {
  const { type, options } = binding.spec;
  if (sameTree(type, base, theirs, 'stored')) return false;
  const [before, after] = [base, theirs].map((tree) =>
    tree === undefined ? tree : toTree(type, valueOfTree(binding, tree), 'plain', options.limits),
  );
  const paths = differences(type, before, after).map(({ path }) => formatPath(path));
  throw conflict('another writer changed this after it was loaded; load it again and retry', paths);
}

function treeOf(theirs: Baseline): unknown {
  try {
    theirs.standFor(theirs.read());
    return theirs.tree;
  } catch (error) {
    if (!(error instanceof JsonParseError)) throw error;
    const reason = error.issues[0]?.code;
    throw conflict(
      `another writer stored a document that this code cannot read (${reason}), so it is left alone`,
      [],
      error,
    );
  }
}

function isSameSource(stored: Source | null, known: Source | null, { binding }: PendingWrite): boolean {
  if (stored === known || stored === null || known === null) return stored === known;
  if (typeof stored !== 'string' || typeof known !== 'string') {
    return Buffer.from(stored).equals(Buffer.from(known));
  }
  // A json or jsonb column may give back other spacing and key order than it was sent.
  const json = binding.storage.isJson ? parseNatively(stored) : undefined;
  return json !== undefined && sameTree(UNTYPED, json, parseNatively(known), 'stored');
}

function conflict(message: string, paths: string[] = [], cause?: unknown): JsonConflictError {
  const issues = (paths.length > 0 ? paths : ['']).map((path) => ({ path, code: 'conflict', message }));
  return new JsonConflictError(issues, {}, { cause });
}
