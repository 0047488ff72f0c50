import type { Outcome } from '../connection/outcome';
import type { Baseline } from './baseline';

/** All that an entity knows of what its row holds. It is never changed, so copies of an entity can share it. */
export interface History {
  /** What the entity's value is an edit of. Absent until the entity is first stored. */
  readonly baseline?: Baseline | undefined;
  /** Whether the value was assigned in place of the document, and is no edit of it. */
  readonly replaces?: boolean | undefined;
  /** A later write that may have reached the row. If it `wasAnswered`, it did happen, though perhaps to other rows. */
  readonly doubt?: { baseline: Baseline; wasAnswered: boolean } | undefined;
  /** Unsaved changes that copies of the entity have too, and may store in its stead. */
  readonly shared?: readonly SharedChanges[] | undefined;
  /** Set when the entity's own changes can no longer be told from others'. It can then be saved only over the baseline. */
  readonly isUncertain?: boolean | undefined;
  /** The last write that took effect and was rolled back, with the row's version before it. */
  readonly rolledBack?: { baseline: Baseline; version: unknown } | undefined;
  /** The write that this history counts on, until that is committed, and what holds without it. */
  readonly pending?: { outcome: Outcome; before: History; version?: unknown } | undefined;
}

/** A document as it was when its entity was copied, and the writes that have taken it to the row since. */
export interface SharedChanges {
  readonly baseline: Baseline;
  readonly writes: Outcome[];
  /** Whether this history has heard of such a write. The others must still hear of its own. */
  readonly isInDoubt?: boolean;
}

/** Brings a history up to date with what has become of its own writes, and of those of its copies. */
export function settled(history: History): History {
  const own = withOutcome(history);
  const sent = own.shared?.filter(
    ({ writes, isInDoubt }) => !isInDoubt && writes.some(({ status }) => status !== 'undone'),
  );
  if (!sent?.length) return own;
  return sent.reduce<History>((sum, { baseline }) => withDoubt(sum, { baseline, wasAnswered: false }), {
    ...own,
    shared: own.shared?.map((each) => (sent.includes(each) ? { ...each, isInDoubt: true } : each)),
  });
}

function withOutcome(history: History): History {
  const { pending } = history;
  if (!pending) return history;
  const { outcome, version } = pending;
  const { status } = outcome;
  if (status === 'committed') return { ...history, pending: undefined };
  if (status === 'sent') return history;

  // Writes that end together are one, so that a long transaction does not keep every version of a document.
  const earlier = pending.before.pending;
  if (earlier?.outcome.decider === outcome.decider) return withOutcome({ ...history, pending: earlier });
  if (status === 'uncommitted') return history;

  const written = history.baseline === pending.before.baseline ? history.doubt?.baseline : history.baseline;
  const without = withOutcome(pending.before);
  const before = { ...without, replaces: without.replaces || history.replaces };
  if (!written) return before;
  if (status === 'unknown') return withDoubt(before, { baseline: written, wasAnswered: false });
  return outcome.wasApplied ? { ...before, rolledBack: { baseline: written, version } } : before;
}

/** The changes stay shared if a pending write is undone. */
export function withShared(history: History, changes: SharedChanges): History {
  return { ...sharedIfUndone(history, changes), shared: [...(history.shared ?? []), changes] };
}

/** For changes that a pending write has taken to the row, and that are unsaved again without it. */
export function sharedIfUndone(history: History, changes: SharedChanges): History {
  const { pending } = history;
  if (!pending || pending.before.shared?.at(-1)?.baseline === changes.baseline) return history;
  return { ...history, pending: { ...pending, before: withShared(pending.before, changes) } };
}

/** Tells the copies that share changes with a history of a write that may store them. */
export function tellCopies({ shared = [], pending }: History, write: Outcome): void {
  for (const { writes } of shared) writes.push(write);
  if (pending) tellCopies(pending.before, write);
}

export function withDoubt(history: History, doubt: NonNullable<History['doubt']>): History {
  // Only the last doubtful write is kept, and the row may hold an earlier one.
  return { ...history, doubt, isUncertain: history.isUncertain || history.doubt !== undefined };
}

/** The history of an entity that has taken in what others wrote, so that its value is an edit of `theirs`. */
export function rebased({ pending, replaces, shared }: History, theirs: Baseline): History {
  // An uncommitted write of the entity's own is now part of the baseline, and could not be picked out again.
  const before = { baseline: theirs, isUncertain: true };
  return { baseline: theirs, replaces, shared, pending: pending && { outcome: pending.outcome, before } };
}
