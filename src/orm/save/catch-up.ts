import type { Source } from '../../codec/read/read-text';
import { throwIfAny } from '../../codec/write/encoded-value';
import { conflict, JsonParseError } from '../../support/errors';
import { formatPath } from '../../support/path';
import { differences } from '../../update/compare/diff';
import { STORED_JSON } from '../../update/compare/equality';
import { carryOver } from '../../update/concurrent/carry-over';
import { reconcile } from '../../update/concurrent/reconcile';
import { ThreeWayMerge } from '../../update/concurrent/three-way';
import type { Binding } from '../metadata/binding';
import { Baseline } from '../tracking/baseline';
import { type History, rebased } from '../tracking/history';
import { withMergedIn } from '../tracking/merged-in';
import { noticeAssignmentsOver, retrack, successorOf } from '../tracking/properties';
import type { TrackedValue } from '../tracking/tracked-value';
import type { PlannedWrite } from './planned-write';
import { isSameVersion } from './versions';

/** What a locked row holds. */
export interface Found {
  source: Source | null;
  version: unknown;
  /** Whether that may include writes of this transaction, which can still be rolled back. */
  mayBeUncommitted: boolean;
}

const RETRY = 'load it again and retry';

/**
 * Prepares a write afresh for what its locked row holds, and says whether another writer had changed that.
 * Like a rebase, it moves the entity onto their document at once, so that only our changes are left to retry.
 */
export function catchUp(write: PlannedWrite, found: Found): boolean {
  write.tracked = write.latest;
  noticeAssignmentsOver(write.tracked);
  write.version = found.version;
  return write.locating(() => {
    const { tracked, binding } = write;
    const { history } = tracked;
    const { baseline, replaces } = history;
    const rejects = binding.spec.onConflict === 'reject';
    const own = baseline && ownVersionIn(found, binding, history);
    if (own && own !== baseline) tracked.history = rebased(history, own);
    if (own || !baseline || (replaces && !rejects)) {
      write.prepare({ awaitsRules: true });
      return false;
    }

    const theirs = readTheirs(new Baseline(binding, baseline.row, found.source));
    const bases = history.doubt ? [baseline, history.doubt.baseline] : [baseline];
    if (rejects) rejectIfChanged(bases, theirs);
    if (replaces) {
      tracked.history = rebased(history, theirs);
      write.prepare({ awaitsRules: true });
      return false;
    }
    if (history.isUncertain) {
      throw conflict(
        `the row has changed, and after earlier writes that failed or may have gone elsewhere it is unknown which changes it lacks; ${RETRY}`,
      );
    }
    if (mayBeStoredBySuccessor(tracked)) bases.push(baseline.editedTo(tracked.value));
    mergeInto(write, bases, theirs, found);
    return true;
  });
}

/** The baseline or the write of this entity that the row holds, if it holds one for certain. */
function ownVersionIn(
  { source, version }: Found,
  { storage }: Binding,
  { baseline, doubt, rolledBack }: History,
): Baseline | undefined {
  // Equal text alone proves nothing after a write that failed, since another writer may have made the same change.
  // But a save by one would have raised the version.
  const candidates = [
    baseline,
    doubt?.wasAnswered && doubt.baseline,
    isSameVersion(rolledBack?.version, version) && rolledBack?.baseline,
  ];
  return candidates.find((each) => each && storage.isSameSource(source, each.source)) || undefined;
}

/** A value that a spread has kept shares its changes with the one that the entity was assigned. */
function mayBeStoredBySuccessor(tracked: TrackedValue): boolean {
  const history = successorOf(tracked)?.history;
  return history !== undefined && (history.baseline !== tracked.baseline || history.doubt !== undefined);
}

function mergeInto(
  write: PlannedWrite,
  bases: Baseline[],
  theirs: Baseline,
  { mayBeUncommitted }: Found,
): void {
  const { tracked, binding, holder } = write;
  const { type, options } = binding.spec;
  const { value, history } = tracked;
  const ours = history.baseline?.encodeEdit(value) ?? binding.encode(value);
  throwIfAny(ours.check({ validate: false }).issues);

  const [merge, ...alternatives] = bases.map((base) => {
    const versions = {
      base: base.stored?.json,
      bareBase: base.bareJson,
      ours: ours.json,
      theirs: theirs.stored?.json,
    };
    return new ThreeWayMerge(type, versions, ours.provenance, options.limits);
  });
  if (!merge || alternatives.some(({ json }) => !STORED_JSON.same(type, json, merge.json))) {
    throw conflict(
      'this change may be in the row already, through an unconfirmed save or a saved copy of the entity; load it again, and check before you repeat the change',
    );
  }

  const merged = binding.valueFrom(merge.json);
  const encoded = binding.encode(merged);
  carryOver(type, { json: merge.json, hasExactNumbers: false }, encoded);
  write.take(encoded, { validate: options.validate, awaitsRules: true });

  tracked.mergedIn = withMergedIn(tracked.mergedIn, type, value, merged);
  const sharesObjects = tracked.isBorrowed || successorOf(tracked) !== undefined;
  const live = sharesObjects
    ? merged
    : reconcile(type, { value, json: ours.json }, { value: merged, json: merge.json }, merge.origins);
  tracked.isBorrowed = false;
  tracked.hold(live);
  if (live !== value && holder) retrack(holder, tracked);
  // A change that both made is now no change of ours, so it would be lost if theirs were rolled back.
  const isUncertain = merge.hasOverlap && mayBeUncommitted;
  write.basis = tracked.history = { ...rebased(history, theirs), isUncertain };
}

function rejectIfChanged(bases: Baseline[], { binding, stored }: Baseline): void {
  const { type, options } = binding.spec;
  if (bases.some((base) => STORED_JSON.same(type, base.stored?.json, stored?.json))) return;
  const [before, after] = [bases[0]?.stored, stored].map((each) => each && binding.valueFrom(each.json));
  const paths = differences(type, before, after, options.limits).map(({ path }) => formatPath(path));
  throw conflict(`another writer changed this after it was loaded; ${RETRY}`, paths);
}

function readTheirs(theirs: Baseline): Baseline {
  try {
    theirs.readsAs(theirs.read());
    return theirs;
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
