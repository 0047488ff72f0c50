import { memoize } from '../../support/collections';
import { isObject } from '../../support/objects';
import type { Binding } from '../metadata/binding';
import { keyText } from '../metadata/row-key';
import type { Baseline } from './baseline';
import type { TrackedValue } from './tracked-value';

// A spread copy of an entity is traced to it through its document. A null or a primitive cannot lead anywhere, and
// looks the same whether it was copied or is meant to be stored. So reads of those are remembered for a short time.

const REMEMBERED_MS = 10_000;
const REMEMBERED_ROWS = 1000;

const readsOf = memoize((_binding: Binding) => new Map<string, { value: unknown; at: number }>());

export function noteRead({ binding, row }: Baseline, value: unknown): void {
  const reads = readsOf(binding);
  if (reads.size > 0) reads.delete(keyText(row));
  if (isObject(value)) return;
  // A Map keeps its keys in order, so the first is the oldest.
  if (reads.size >= REMEMBERED_ROWS) reads.delete(reads.keys().next().value ?? '');
  reads.set(keyText(row), { value, at: Date.now() });
}

/** Whether `value` is what was last read from a row's column, a moment ago. */
export function wasJustRead(binding: Binding, row: unknown, value: unknown): boolean {
  const read = readsOf(binding).get(keyText(row));
  return read !== undefined && read.value === value && Date.now() - read.at < REMEMBERED_MS;
}

export function forgetRead(binding: Binding, row: unknown): void {
  readsOf(binding).delete(keyText(row));
}

/** What the program has read since it last yielded. A spread is made from its original in the same breath. */
let readsOfThisRun = new Set<TrackedValue>();

let latestRead: TrackedValue | undefined;

function endRun(): void {
  // V8 links a cleared Set's old table to its new one, which would keep every document until a full collection.
  readsOfThisRun = new Set();
  latestRead = undefined;
}

export function noteAccess(tracked: TrackedValue): void {
  if (tracked === latestRead) return;
  if (!latestRead) void Promise.resolve().then(endRun);
  latestRead = tracked;
  // A Set keeps its members in order, and the latest read is the likeliest original.
  readsOfThisRun.delete(tracked);
  readsOfThisRun.add(tracked);
}

export const accessedInThisRun = (): ReadonlySet<TrackedValue> => readsOfThisRun;
