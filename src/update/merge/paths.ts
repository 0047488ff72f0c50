import { PlainReader } from '../../codec/read/plain-reader';
import { ANYTHING } from '../../schema/containers';
import { stepInto } from '../../schema/steps';
import type { Type } from '../../schema/types';
import { containerOf } from '../../schema/values';
import { JsonValidationError } from '../../support/errors';
import type { Limits } from '../../support/limits';
import { type Dictionary, findDescriptor, isMap, isObject, isSet, setOwn } from '../../support/objects';
import { formatPath, parsePath, type Segment } from '../../support/path';
import type { Given } from '../../support/type-helpers';
import { entriesOf } from '../edit/members';
import { Scope } from '../edit/scope';
import { mergeRoot } from './merge';
import { Merger } from './merger';
import type { PatchPart, Path, ValueAt } from './patch-types';
import { PathPatch, Whole } from './patch-values';

/** Reads `a.b[0].c`, `a.b.0.c`, `map["key.with.dots"]` or `map(key)`. Gives `undefined` past a missing link. */
export function getPath<T, P extends string>(target: T, path: Path<T, P>): ValueAt<T, P> | undefined;
export function getPath(target: unknown, path: string): unknown {
  return parsePath(path).reduce(readStep, target);
}

export function readStep(value: unknown, segment: Segment): unknown {
  if (!isObject(value)) return undefined;
  const key = String(segment);
  if (isMap(value)) {
    if (!/^-?\d/.test(key) || value.has(key)) return value.get(key);
    return [...value].find(([candidate]) => String(candidate) === key)?.[1];
  }
  if (isSet(value) && typeof segment === 'number') return [...value][segment];
  // Of what an object inherits, only getters are data.
  const isData =
    Object.hasOwn(value, key) || (key !== '__proto__' && findDescriptor(value, key)?.get !== undefined);
  return isData ? value[key] : undefined;
}

/** Options of `setPath`. */
export interface SetPathOptions {
  /** Read a string by the declared type, as a form field. */
  coerce?: boolean;
  limits?: Limits;
}

/**
 * Sets one path, creating missing models, arrays and Maps by the schema. It checks shape but no rules,
 * and guards no column: for paths from a request, use `merge` with `paths: true`.
 * @throws JsonValidationError
 */
export function setPath<T extends object, P extends string>(
  target: T,
  path: Path<T, P>,
  value: Given<PatchPart<ValueAt<T, P>>>,
  options?: SetPathOptions,
): T;
/** Sets one path from a form field. */
export function setPath<T extends object, P extends string>(
  target: T,
  path: Path<T, P>,
  value: unknown,
  options: SetPathOptions & { coerce: true },
): T;
export function setPath(target: object, path: string, value: unknown, options: SetPathOptions = {}): object {
  if (path === '') throw new JsonValidationError([{ path, code: 'path', message: 'the path is empty' }]);
  const merger = new Merger({ ...options, nulls: 'set', validate: false });
  const container = containerOf(ANYTHING, target);
  const patch = PathPatch.from([[path, new Whole(value)]], merger.trail.limits);
  merger.editor.transact(container, () => mergeRoot(merger, container, target, patch, Scope.UNGUARDED));
  return target;
}

/** Lists every leaf and empty container under its path. Merging the result with `paths: true` rebuilds the value. */
export function flatten(value: object): Record<string, unknown> {
  const flat: Dictionary = {};
  const reader = new PlainReader();
  const { trail } = reader;
  const put = (leaf: unknown, ...steps: Segment[]): void =>
    setOwn(flat, formatPath([...trail.path, ...steps]), leaf);

  const visit = (type: Type, part: unknown): void => {
    const container = containerOf(type, part);
    if (!container) return put(reader.read(type, part));
    if (!trail.open(part)) return;
    const entries = entriesOf(container, part as object);
    if (container.shape === 'model' && container.tag) put(container.tag.value, container.tag.key);
    else if (entries.length === 0 && trail.path.length > 0) put(container.shape === 'list' ? [] : {});
    for (const [segment, child] of entries) {
      trail.at(segment, () => visit(stepInto(container, segment)[0]?.type ?? ANYTHING, child));
    }
    trail.close();
  };
  visit(ANYTHING, value);
  trail.throwIfFailed();
  return flat;
}
