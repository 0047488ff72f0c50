import { Writer } from '../../codec/write/writer';
import { ANYTHING, UNTYPED } from '../../schema/containers';
import { hiddenOf } from '../../schema/hidden';
import { type FieldsOf, stepInto, typeAt } from '../../schema/steps';
import type { ContainerType, Field, Type } from '../../schema/types';
import { containerOf } from '../../schema/values';
import { NO_LIMITS } from '../../support/limits';
import { isObject } from '../../support/objects';
import type { Segment } from '../../support/path';
import { Trail } from '../../support/trail';
import { sameValue, STORED_JSON } from '../compare/equality';
import { entriesOf } from './members';
import { subjectOf } from './preview';
import type { Scope } from './scope';

/** What judging or keeping a replaced value needs to know of the call. */
export interface EditContext {
  readonly fieldsOf: FieldsOf;
  readonly defaults: Defaults;
}

/** For each instance that a call has made in a guarded place, what it held before the patch filled it. */
export type Defaults = Map<object, [Segment, unknown][]>;

/** The guarded places that would differ if `after` took the place of `before`, as paths from here. */
export function guardedDifferences(
  type: Type,
  { before, after }: { before: unknown; after: unknown },
  scope: Scope,
  context: EditContext,
): Generator<Segment[]> {
  return differencesOf({ type, value: before }, { type, value: after }, scope, context);
}

/** Two variants may give one name different types, so each value comes with its own. */
interface Typed {
  type: Type;
  value: unknown;
}

const ABSENT: Typed = { type: ANYTHING, value: undefined };

function* differencesOf(
  before: Typed,
  after: Typed,
  scope: Scope,
  context: EditContext,
): Generator<Segment[]> {
  if (scope.isOpen || before.value === after.value) return;
  if (scope.isClosed) {
    if (before.type !== after.type || !isStoredAlike(after.type, before.value, after.value)) yield [];
    return;
  }
  const [old, next] = [sideOf(before), sideOf(after)];
  if (!scope.isAllowed && !differsOnlyInParts(old, next)) {
    yield [];
    return;
  }

  const fieldAt = (key: Segment): Field | undefined =>
    stepInto(next.container ?? old.container ?? ANYTHING, key).at(0)?.field;
  // A new instance brings its defaults, which are not the patch's doing.
  const isNew = next.container !== undefined && next.container !== old.container;
  const defaults = (isNew && context.defaults.get(subjectOf(after.value as object))) || [];
  const held = new Map([...partsOfSide(next, context, defaults), ...partsOfSide(old, context)]);
  const given = new Map(partsOfSide(next, context));
  for (const key of new Set([...held.keys(), ...given.keys()])) {
    const places = differencesOf(
      held.get(key) ?? ABSENT,
      given.get(key) ?? ABSENT,
      scope.enter(key, fieldAt(key)),
      context,
    );
    for (const path of places) yield [key, ...path];
  }
}

interface Side {
  value: unknown;
  container: ContainerType | undefined;
}

const sideOf = ({ type, value }: Typed): Side => ({ value, container: containerOf(type, value) });

function partsOfSide(
  { container, value }: Side,
  { fieldsOf }: EditContext,
  entries?: [Segment, unknown][],
): [Segment, Typed][] {
  if (!container) return [];
  return (entries ?? entriesOf(container, value as object, fieldsOf)).map(([key, part]) => [
    key,
    { type: typeAt(container, key, fieldsOf), value: part },
  ]);
}

/** Where only some parts may change, the place may not get or lose a single value, a variant or unknown keys. */
function differsOnlyInParts(old: Side, next: Side): boolean {
  if ([old, next].some(({ value, container }) => value != null && !container)) return false;
  if (!old.container) return next.container !== undefined;
  const [was, becomes] = [old, next].map(({ value }) =>
    isObject(value) ? hiddenOf(value)?.unknownKeys : undefined,
  );
  if (!STORED_JSON.same(UNTYPED, was, becomes)) return false;
  return next.container
    ? next.container === old.container
    : !(old.container.shape === 'model' && old.container.tag);
}

/** Like `sameValue`, but unknown keys count too. */
function isStoredAlike(type: Type, first: unknown, second: unknown): boolean {
  if (!sameValue(type, first, second)) return false;
  const writer = new Writer('stored', new Trail(NO_LIMITS));
  return (
    type.shape === 'any' || STORED_JSON.same(type, writer.write(type, first), writer.write(type, second))
  );
}
