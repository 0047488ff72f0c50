import { EVERY_PART, fieldsByProperty, type FieldsOf, stepInto } from '../../schema/steps';
import type { Field, Type } from '../../schema/types';
import { containerOf, instantiate } from '../../schema/values';
import { misuse } from '../../support/errors';
import { formatPath, parsePath, type Segment } from '../../support/path';
import { sameValue } from '../compare/equality';
import { entriesOf, memberOf } from './members';

type Pattern = readonly Segment[];

/** Which paths may be written. */
export type ScopeOptions = Partial<Record<'only' | 'except', readonly string[]>>;

/**
 * What may be written at one place and below it. It steps down with the walk over the target,
 * so how a patch spells its way there makes no difference.
 */
export class Scope {
  /** Everything but protected columns. */
  static readonly DEFAULT = new Scope('allowed', [], []);
  /** Everything. */
  static readonly UNGUARDED = new Scope('allowed', [], []);
  static readonly CLOSED = new Scope('denied', [], []);

  private constructor(
    /** What holds where no pattern says otherwise. */
    private readonly otherwise: 'allowed' | 'denied',
    /** What is left of the paths in `only` and `except` below this place. */
    private readonly named: Pattern[],
    private readonly excepted: Pattern[],
  ) {}

  /** A path that the type does not have is an error, since a misspelt `except` would guard nothing. */
  static of(type: Type, { only, except }: ScopeOptions, fieldsOf = fieldsByProperty): Scope {
    if (!only && !except) return Scope.DEFAULT;
    const parse = (option: string, paths: readonly string[] = []): Pattern[] =>
      paths.map(parsePath).map((pattern) => {
        if (pattern.length > 0 && existsIn(type, pattern, fieldsOf)) return pattern;
        throw misuse('option', `${option} names "${formatPath(pattern)}", which ${type.name} does not have`);
      });
    return new Scope(only ? 'denied' : 'allowed', parse('only', only), parse('except', except));
  }

  private get isAllowed(): boolean {
    return this.otherwise === 'allowed';
  }

  /** Whether all here may be written, protected columns aside. */
  get isOpen(): boolean {
    return this.isAllowed && this.excepted.length === 0;
  }

  get isClosed(): boolean {
    return this === Scope.CLOSED;
  }

  /** The scope of a field, or of an index (a number) or a dictionary's key. */
  enter(segment: Segment, field?: Pick<Field, 'column'>): Scope {
    const isProtected = field?.column?.isProtected === true;
    if (this === Scope.DEFAULT) return isProtected ? Scope.CLOSED : this;
    if (this === Scope.UNGUARDED || this === Scope.CLOSED) return this;

    const named = advance(this.named, segment);
    const excepted = advance(this.excepted, segment);
    if (excepted.some(isComplete) || (named.length === 0 && (isProtected || !this.isAllowed))) {
      return Scope.CLOSED;
    }
    const isAllowed = this.isAllowed || named.some(isComplete);
    const deeper = named.filter((pattern) => !isComplete(pattern));
    return isAllowed && deeper.length + excepted.length === 0
      ? Scope.DEFAULT
      : new Scope(isAllowed ? 'allowed' : 'denied', deeper, excepted);
  }

  /** Whether swapping a whole value for another leaves every guarded part as it was. */
  permits(type: Type, before: unknown, after: unknown, field?: Field): boolean {
    if (this.isOpen && field?.column?.role !== 'embedded') return true;
    if (this.isClosed) return sameValue(type, before ?? null, after ?? null);

    const [old, next] = [containerOf(type, before), containerOf(type, after)];
    if (!this.isAllowed && ((!old && before != null) || (!next && after != null))) return before === after;
    // A new instance brings its defaults, which are not the patch's doing.
    const unchanged = !old && next?.shape === 'model' ? instantiate(next) : before;
    const sides = [[old ?? next, unchanged] as const, [next, after] as const].map(([container, value]) => ({
      container,
      holder: value as object,
      parts: new Map(container && value != null ? entriesOf(container, value) : []),
    }));
    const [was, becomes] = sides.map(({ parts }) => parts);
    return sides.every(({ container, holder, parts }) =>
      [...parts.keys()].every((segment) => {
        const member = container && memberOf(container, holder, segment);
        const scope = this.enter(segment, member?.field);
        return scope.permits(member?.type ?? type, was?.get(segment), becomes?.get(segment), member?.field);
      }),
    );
  }
}

function isComplete(pattern: Pattern): boolean {
  return pattern.length === 0;
}

function advance(patterns: Pattern[], segment: Segment): Pattern[] {
  return patterns.flatMap((pattern) => {
    const [head] = pattern;
    if (head === '*' || String(head) === String(segment)) return [pattern.slice(1)];
    // `addresses.city` means the city of every address.
    return typeof segment === 'number' && typeof head === 'string' ? [pattern] : [];
  });
}

function existsIn(type: Type, pattern: Pattern, fieldsOf: FieldsOf): boolean {
  const [head, ...rest] = pattern;
  if (head === undefined) return true;
  // A list's index may be left out, or be `*`.
  const skipsIndex = type.shape === 'list' && typeof head === 'string';
  const remaining = skipsIndex && head !== '*' ? pattern : rest;
  return stepInto(type, skipsIndex ? EVERY_PART : head, fieldsOf).some((part) =>
    existsIn(part.type, remaining, fieldsOf),
  );
}
