import type { Source } from '../../codec/read/read-text';
import { parseNatively } from '../../codec/text/json-text';
import { throwIfAny } from '../../codec/write/snapshot';
import { UNTYPED } from '../../schema/containers';
import { JsonConflictError, JsonParseError, locating } from '../../support/errors';
import { formatPath } from '../../support/path';
import { differences } from '../../update/compare/diff';
import { STORED_JSON } from '../../update/compare/equality';
import { mergeThreeWay } from '../../update/compare/three-way';
import { reconcile } from '../../update/edit/reconcile';
import { Baseline } from '../tracking/baseline';
import type { PendingWrite } from './pending-write';

/**
 * Brings a write up to date with what its locked row holds, and says whether another writer had changed that.
 * Like a rebase, it moves the entity onto their document at once: should the save then fail, only our changes are
 * left to retry.
 */
export function catchUp(write: PendingWrite, stored: Source | null | undefined): boolean {
  const { tracked } = write;
  const base = tracked.baseline;
  if (!base) return false;
  return locating(write.whereabouts, () => {
    if (stored === undefined) throw conflict('the row was deleted after it was loaded');
    if (isSameSource(stored, base.source, write)) {
      // Another save of this same entity finished while this one waited for the lock.
      if (write.basis !== base) write.freeze({ isDirty: true });
      return false;
    }

    const theirs = new Baseline(write.binding, base.row, stored);
    if (tracked.sent !== undefined && isSameSource(stored, tracked.sent, write)) {
      write.freeze({ isDirty: true });
      return false;
    }
    const versions = { base: base.readableJson(), theirs: jsonOf(theirs) };
    if (write.binding.spec.onConflict === 'reject') {
      return rejectIfChanged(write, versions.base, versions.theirs);
    }
    if (tracked.isReplaced) return false;

    const { binding } = write;
    const { type, options } = binding.spec;
    const ours = binding.snapshotOf(tracked.value);
    throwIfAny(ours.check({ validate: false }).issues);
    const merged = binding.valueFrom(mergeThreeWay(type, { ...versions, ours: ours.json }, options.limits));
    write.take(merged);
    tracked.value = reconcile(type, tracked.value, merged);
    tracked.rebase(theirs, tracked.value);
    write.cameFrom(tracked.value);
    return true;
  });
}

function rejectIfChanged({ binding }: PendingWrite, base: unknown, theirs: unknown): false {
  const { type, options } = binding.spec;
  if (STORED_JSON.same(type, base, theirs)) return false;
  const [before, after] = [base, theirs].map((json) => (json === undefined ? json : binding.valueFrom(json)));
  const paths = differences(type, before, after, options.limits).map(({ path }) => formatPath(path));
  throw conflict('another writer changed this after it was loaded; load it again and retry', paths);
}

function jsonOf(theirs: Baseline): unknown {
  try {
    theirs.readsAs(theirs.read());
    return theirs.json;
  } catch (error) {
    if (!(error instanceof JsonParseError)) throw error;
    const reason = error.issues[0]?.code;
    const message = `another writer stored a document that this code cannot read (${reason}), so it is left alone`;
    throw conflict(message, [], error);
  }
}

function isSameSource(stored: Source | null, known: Source | null, { binding }: PendingWrite): boolean {
  if (stored === known || stored === null || known === null) return stored === known;
  if (typeof stored !== 'string' || typeof known !== 'string') {
    return Buffer.from(stored).equals(Buffer.from(known));
  }
  // A json or jsonb column may give back other spacing and key order than it was sent.
  const json = binding.storage.isJson ? parseNatively(stored) : undefined;
  return json !== undefined && STORED_JSON.same(UNTYPED, json, parseNatively(known));
}

function conflict(message: string, paths: string[] = [], cause?: unknown): JsonConflictError {
  const issues = (paths.length > 0 ? paths : ['']).map((path) => ({ path, code: 'conflict', message }));
  return new JsonConflictError(issues, {}, { cause });
}
