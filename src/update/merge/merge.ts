import { propertiesOf } from '../../codec/read/plain-reader';
import { ANYTHING } from '../../schema/containers';
import type { ContainerType } from '../../schema/types';
import { containerOf } from '../../schema/values';
import { misuse } from '../../support/errors';
import { describeValue, isMap, isStruct } from '../../support/objects';
import type { Given } from '../../support/type-helpers';
import { Scope } from '../edit/scope';
import { mergeList } from './merge-lists';
import { type MergePolicy, Merger } from './merger';
import type { Patch, Path, Unchecked } from './patch-types';
import { PathPatch } from './patch-values';

/** Which paths of `T` may be written. `*` stands for any key of a Map or record. */
export interface PathFilter<T, Only extends string, Except extends string> {
  /** Nothing outside these paths may change. Naming a protected column here allows it. */
  only?: readonly Path<T, Only>[];
  /** Nothing inside these paths may change. */
  except?: readonly Path<T, Except>[];
}

/** Options of `merge`. */
export interface MergeOptions<T = unknown, Only extends string = string, Except extends string = string>
  extends MergePolicy, PathFilter<T, Only, Except> {
  /** Read the patch's keys as paths, as in `{ 'official.salary.hourly': 100 }`. */
  paths?: boolean;
}

/**
 * Applies a partial update in place: nested objects merge, nulls are skipped, and plain values become rich.
 * If anything is wrong, the target stays as it was.
 * @throws JsonValidationError
 */
export function merge<T extends object, Only extends string = string, Except extends string = string>(
  target: T,
  patch: Given<Patch<T> | T>,
  options?: MergeOptions<T, Only, Except>,
): T;
/** Applies form fields or paths, whose types only the schema can check. */
export function merge<T extends object, Only extends string = string, Except extends string = string>(
  target: T,
  patch: unknown,
  options: MergeOptions<T, Only, Except> & ({ paths: true } | { coerce: true } | { unknown: 'ignore' }),
): T;
/** Applies input that the compiler knows nothing about, such as a request body. */
export function merge<T extends object, P, Only extends string = string, Except extends string = string>(
  target: T,
  patch: P & Unchecked<P>,
  options?: MergeOptions<T, Only, Except>,
): T;
export function merge(target: object, patch: unknown, options: MergeOptions = {}): unknown {
  checkPolicy(options);
  const container = containerOf(ANYTHING, target);
  const scope = Scope.of(container ?? ANYTHING, options);
  const merger = new Merger(options);
  const input =
    options.paths && isStruct(patch) ? PathPatch.from(propertiesOf(patch), merger.trail.limits) : patch;
  return merger.editor.transact(container, () => mergeRoot(merger, container, target, input, scope));
}

export function mergeRoot(
  merger: Merger,
  container: ContainerType | undefined,
  target: object,
  patch: unknown,
  scope: Scope,
): unknown {
  if (container?.shape === 'list' && (patch instanceof PathPatch || merger.editor.reader.itemsIn(patch))) {
    const list = mergeList(merger, container, target, patch, scope);
    if (list === target) return target;
    if (!scope.permits(container, target, list)) merger.editor.forbid();
    else merger.editor.log.refill(container, target, container.items(list));
    return target;
  }
  if (container && container.shape !== 'list' && (isStruct(patch) || isMap(patch))) {
    merger.mergeInto(container, target, patch, scope);
    return target;
  }
  // RFC 7396 lets a patch of another shape replace a schemaless document, which can only be returned.
  if (merger.policy.nulls === 'delete' && container?.shape !== 'model' && scope.isOpen) {
    return merger.build(ANYTHING, patch, scope);
  }
  if (!container) throw misuse('type', `expected an object to update, found ${describeValue(target)}`);
  const kind = container.shape === 'list' ? 'an array' : 'an object';
  return merger.trail.mismatch(`the patch to be ${kind}`, patch);
}

function checkPolicy({ nulls = 'skip', arrays = 'replace' }: MergePolicy): void {
  if (nulls !== 'skip' && nulls !== 'set' && nulls !== 'delete') {
    throw misuse('option', `nulls must be 'skip', 'set' or 'delete'`);
  }
  if (arrays !== 'replace' && arrays !== 'append' && typeof arrays.by !== 'string') {
    throw misuse('option', `arrays must be 'replace', 'append' or { by: 'key' }`);
  }
}
