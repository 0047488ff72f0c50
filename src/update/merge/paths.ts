import { PathPatch } from '../../codec/read/path-patch';
import { PlainReader } from '../../codec/read/plain-reader';
import { Writer } from '../../codec/write/writer';
import { narrowed } from '../../schema/choices';
import { ANYTHING } from '../../schema/containers';
import { typeAt } from '../../schema/steps';
import type { Assumptions, Type } from '../../schema/types';
import { containerOf, modelOfValue, readField } from '../../schema/values';
import { badPath } from '../../support/errors';
import { type Limits, NO_SIZE_LIMIT } from '../../support/limits';
import { type Dictionary, getData, isMap, isObject, isSet, isStruct, setOwn } from '../../support/objects';
import { formatPath, parsePath, type Segment } from '../../support/path';
import type { Given } from '../../support/type-helpers';
import { Editor } from '../edit/editor';
import { entriesOf } from '../edit/members';
import { Scope } from '../edit/scope';
import { mergeRoot } from './merge';
import { Merger } from './merger';
import type { PatchPart, Path, ValueAt } from './patch-types';
import { Whole } from './patch-values';

/**
 * Reads `a.b[0].c`, `a.b.0.c`, `map["key.with.dots"]` or `map(key)`. Gives `undefined` past a missing link.
 * @example
 * ```ts
 * const city = getPath(user, 'settings.addresses[0].city');
 * ```
 */
export function getPath<T, P extends string>(target: T, path: Path<T, P>): ValueAt<T, P> | undefined;
export function getPath(target: unknown, path: string): unknown {
  const steps = parsePath(path);
  // A path that ends at a lazy relation gives its promise, as the property does.
  return steps.reduce(
    (value, step, at) => (at < steps.length - 1 ? readLoaded : readStep)(value, step),
    target,
  );
}

/** Like `readStep`, but never loads a lazy relation. */
export function readLoaded(value: unknown, step: Segment): unknown {
  const field = isStruct(value) && modelOfValue(value)?.byProperty.get(String(step));
  return field ? readField(value, field) : readStep(value, step);
}

export function readStep(value: unknown, segment: Segment): unknown {
  if (!isObject(value)) return undefined;
  const key = String(segment);
  if (isMap(value)) {
    if (!/^-?\d/.test(key) || value.has(key)) return value.get(key);
    return [...value].find(([candidate]) => String(candidate) === key)?.[1];
  }
  if (isSet(value) && typeof segment === 'number') return [...value][segment];
  return getData(value, key);
}

/** Options of `setPath`. */
export interface SetPathOptions {
  /** Read a string by the declared type, as a form field. */
  coerce?: boolean | 'form';
  /** The zone of a form's `datetime-local` value. */
  assume?: Pick<Assumptions, 'timeZone'>;
  limits?: Limits;
}

/**
 * Sets one path, creating missing models, arrays and Maps by the schema. It checks shape but no rules,
 * and guards no column: for paths from a request, use `merge` with `paths: true`.
 * @throws JsonValidationError
 * @example
 * ```ts
 * setPath(user, 'settings.home.city', 'Porto');
 * ```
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
  options: SetPathOptions & { coerce: true | 'form' },
): T;
export function setPath(target: object, path: string, value: unknown, options: SetPathOptions = {}): object {
  if (path === '') throw badPath(path, 'the path is empty');
  const policy = { ...options, nulls: 'set', validate: false } as const;
  const editor = new Editor(target, policy);
  mergeRoot(
    new Merger(editor, policy),
    target,
    PathPatch.from([[path, new Whole(value)]], editor.trail.limits),
    Scope.UNGUARDED,
  );
  editor.finish(Scope.UNGUARDED);
  return target;
}

/**
 * Lists every leaf and empty container under its path. Merging the result with `paths: true` rebuilds the value.
 * @example
 * ```ts
 * const flat = flatten(user.settings); // { theme: 'dark', 'notify.email': true, … }
 * ```
 */
export function flatten(value: object): Record<string, unknown> {
  const flat: Dictionary = {};
  const reader = new PlainReader({ limits: NO_SIZE_LIMIT });
  const { trail } = reader;
  const put = (leaf: unknown, ...steps: Segment[]): void =>
    setOwn(flat, formatPath([...trail.path, ...steps]), leaf);

  const visit = (declared: Type, part: unknown): void => {
    const type = narrowed(declared, part);
    const container = containerOf(type, part);
    // A custom value that a patch could not tell from its JSON is listed as that JSON.
    if (type.shape === 'leaf' && type.trustsDeclaration && part !== null && !type.is(part)) {
      return put(new Writer('plain', trail).write(type, part));
    }
    if (!container) return put(reader.copyOf(type, part));
    if (!trail.open(part)) return;
    const entries = entriesOf(container, part as object);
    if (container.shape === 'model' && container.tag) put(container.tag.value, container.tag.key);
    else if (entries.length === 0 && trail.path.length > 0) put(container.shape === 'list' ? [] : {});
    for (const [segment, child] of entries) {
      trail.at(segment, () => visit(typeAt(container, segment), child));
    }
    trail.close();
  };
  visit(ANYTHING, value);
  trail.throwIfFailed();
  return flat;
}
