import { propertiesOf } from '../../codec/read/plain-reader';
import type { Bind, JsonFunctions } from '../../dialect/json-functions';
import { ANY_JSON } from '../../schema/containers';
import { NUMBER } from '../../schema/leaves/primitives';
import type { ScalarKind, Type } from '../../schema/types';
import { variantOf } from '../../schema/values';
import { type Dictionary, isMap, isPlainObject } from '../../support/objects';
import type { Segment } from '../../support/path';
import { refusesUndefined } from '../internals/typeorm-versions';
import type { JsonSql, Mirror } from './json-sql';
import { allOf, type Hint, type Predicate } from './predicate';
import type { Route } from './route';

/** What all parts of one column's condition share. */
export interface Query {
  readonly sql: JsonSql;
  readonly bind: Bind;
  nextAlias(): string;
  /** Set once a part may hold where there is no document. */
  acceptsAbsence: boolean;
}

interface Position {
  /** Set inside a subquery: the array item that the route goes through, and how many of its steps lead there. */
  readonly item?: { json: string; depth: number };
  /** Whether the route names a position in an array, of which containment knows nothing. */
  readonly isPositional?: boolean;
  /** Set where conditions are about a size, and not about the value. */
  readonly size?: string;
}

/** A condition on an item of an array. `index` is the SQL for its position, from 0. */
export type ItemTest = (item: Place, index: string) => Predicate;

/** With more, testing a row for each would cost more than the index could save. */
const MAX_FRAGMENTS = 100;

/** The value that a condition is about, and the SQL that reads it. */
export class Place {
  readonly functions: JsonFunctions;

  constructor(
    readonly query: Query,
    readonly route: Route,
    private readonly position: Position = {},
  ) {
    this.functions = query.sql.dialect.json;
  }

  get json(): string {
    const { item } = this.position;
    if (!item) return this.query.sql.json(this.route);
    const steps = this.route.stored.slice(item.depth);
    return steps.length === 0 ? item.json : this.functions.child(item.json, steps);
  }

  as(type: Type): Place {
    return new Place(this.query, this.route.as(type), this.position);
  }

  step(segment: Segment): Place {
    const route = this.route.step(this.searchable(segment));
    const isPositional = this.position.isPositional || typeof route.stored.at(-1) === 'number';
    return new Place(this.query, route, { ...this.position, isPositional });
  }

  sized(kind: 'array' | 'object'): Place {
    return new Place(this.query, this.route.as(NUMBER), { size: this.functions.size(this.json, kind) });
  }

  /** All of the tests, one for each key of the condition. */
  eachKey(condition: object, test: (child: Place, part: unknown) => Predicate): Predicate {
    const { type } = this.route;
    const place = this.as((type.shape === 'union' && variantOf(type, condition)) || type);
    const parts = definedParts(condition, (key) => place.route.step(key));
    return allOf(this.route.nonEmpty(parts).map(([key, part]) => test(place.step(key), part)));
  }

  /** Whether some item of the array here passes the test. */
  some(test: ItemTest): Predicate {
    const { type } = this.route;
    const first = this.route.step(0);
    const route = type.shape === 'list' ? first.as(type.tuple ? ANY_JSON : type.item) : first;
    let hint: Hint | undefined;
    const sql = this.functions.some(this.json, this.query.nextAlias(), (json, index) => {
      const item = { json, depth: route.stored.length };
      const predicate = test(new Place(this.query, route, { ...this.position, item }), index);
      hint = predicate.hint;
      return predicate.sql;
    });
    return this.indexed(sql, hint);
  }

  /** Tests the single value here. `fragments` is the JSON of all the values that could pass, if that is known. */
  scalar(kind: ScalarKind, test: (sql: string) => string, fragments?: string[]): Predicate {
    if (this.position.size) return { sql: test(this.position.size) };
    const own = (): string => test(this.functions.scalar(this.json, kind, { allowsSubquery: true }));
    const { mirror } = this;
    if (mirror?.kind !== kind) return this.indexed(own(), fragments && this.containing(fragments));
    if (mirror.isComplete) return { sql: test(mirror.sql) };
    return {
      sql: `((${mirror.sql} IS NOT NULL AND ${test(mirror.sql)}) OR (${mirror.sql} IS NULL AND ${own()}))`,
    };
  }

  /** Whether the value is null or missing. */
  isNull(): Predicate {
    const { sql } = this.query;
    this.query.acceptsAbsence = true;
    if (this.position.size) return { sql: `${this.position.size} IS NULL` };
    if (this.route.stored.length === 0) {
      return {
        sql: `(${sql.column()} IS NULL OR ${sql.dialect.asText(sql.column(), sql.binding.storage.type)} = 'null')`,
      };
    }
    const isNull = `COALESCE(${this.functions.kindOf(this.json)}, 'null') = 'null'`;
    // A path column is NULL for a value of another kind too.
    return { sql: this.mirror ? `(${this.mirror.sql} IS NULL AND ${isNull})` : isNull };
  }

  /** The hint that the value here contains one of these JSON texts. */
  containing(fragments: string[], { isExact = true } = {}): Hint | undefined {
    const { sql, bind } = this.query;
    const { stored } = this.route;
    if (!sql.jsonb || fragments.length > MAX_FRAGMENTS) return undefined;
    const documents = fragments.map((fragment) =>
      stored.reduceRight<string>(
        (inner, step) => (typeof step === 'number' ? `[${inner}]` : `{${JSON.stringify(step)}:${inner}}`),
        fragment,
      ),
    );
    // At the top, an array contains each of its single values.
    const isAmbiguous = stored.length === 0 || this.position.isPositional;
    return { sql: sql.jsonb.containsAny(sql.column(), documents, bind), isExact: isExact && !isAmbiguous };
  }

  /**
   * Lets an index serve a condition, which stays true, false or NULL for the same rows. Unless something negates it,
   * the planner takes the bare NULL for false, and is left with the hint.
   */
  indexed(sql: string, hint: Hint | undefined): Predicate {
    if (!hint || this.position.item) return { sql, hint };
    if (!hint.isExact) return { sql: `((${hint.sql} OR NULL) AND ${sql})` };
    return {
      sql: `((${hint.sql} AND ${this.query.sql.column()} IS NOT NULL) OR (NULL AND (${sql}) IS NULL))`,
    };
  }

  /** Refuses text that would reach the database as other text, or not at all. */
  searchable<T>(value: T): T {
    const refused = this.query.sql.dialect.refusedCharacters('jsonb') ?? /\p{Surrogate}/u;
    const [character] = (typeof value === 'string' && refused.exec(value)) || [];
    if (character === undefined) return value;
    throw this.route.error(
      `the database cannot search for text with ${character === '\0' ? 'a NUL' : 'a lone surrogate'}`,
    );
  }

  private get mirror(): Mirror | undefined {
    return this.position.item ? undefined : this.query.sql.mirrorOf(this.route);
  }
}

/** The keys of a condition and their values. A key that is undefined is left out or refused, as TypeORM would. */
export function definedParts(condition: object, routeTo: (key: string) => Route): [string, unknown][] {
  const parts = isMap(condition) ? [...condition] : propertiesOf(condition as Dictionary);
  return parts.flatMap(([key, part]): [string, unknown][] => {
    const route = routeTo(String(key));
    if (part !== undefined) return [[String(key), part]];
    // An instance lists all its fields, and only a literal's `undefined` is likely to be a slip.
    if (refusesUndefined(route.binding.dataSource) && isPlainObject(condition)) {
      throw route.error('the condition is undefined; leave the key out, or use IsNull()');
    }
    return [];
  });
}
