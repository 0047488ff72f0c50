import type { ScalarKind } from '../schema/types';
import type { Segment } from '../support/path';

/** Adds a parameter to a query and gives its placeholder. */
export type Bind = (value: unknown) => string;

/** A LIKE pattern, split into its wildcards and its literal characters. */
export type PatternPart = { wildcard: '%' | '_' } | { literal: string };

/** The options of a generated column that holds one kind of scalar. */
export interface GeneratedColumn {
  type: string;
  generatedType: 'STORED' | 'VIRTUAL';
  length?: string;
  precision?: number;
  scale?: number;
  charset?: string;
  collation?: string;
}

/** How one database looks inside JSON. Arguments called `json` or `sql` are SQL expressions, and `type` is a column type. */
export interface JsonFunctions {
  /** The most levels of objects and arrays that these functions read. */
  readonly maxDepth?: number;
  /** A column as JSON. Where the database can tell, it is NULL for text that is not valid. */
  document(sql: string, type: string): string;
  /** Whether a column that is not NULL holds valid JSON, if the database can tell. */
  isValid(sql: string, type: string): string | undefined;
  child(json: string, steps: readonly Segment[]): string;
  /** `'object'`, `'array'`, `'null'` or the database's name for another kind. It is NULL for a missing value. */
  kindOf(json: string): string;
  /** The number of items or keys, or NULL for a value of another kind. */
  size(json: string, kind: 'array' | 'object'): string;
  /** A value as an SQL scalar, or NULL if it is of another kind or out of range. GROUP BY allows no subquery. */
  scalar(json: string, kind: ScalarKind, options?: { allowsSubquery: boolean }): string;
  /** Binds a value, as the writer encodes it, for comparing with a `scalar`. */
  operand(value: unknown, kind: ScalarKind, bind: Bind): string;
  /** Whether some item of an array passes a test, which also gets its index from 0. It is never NULL. */
  some(json: string, alias: string, test: (item: string, index: string) => string): string;
  like(sql: string, pattern: readonly PatternPart[], bind: Bind, options: { ignoresCase: boolean }): string;
  readonly jsonb?: JsonbOperators;
  readonly generated: GeneratedColumns;
}

/** PostgreSQL's operators. Their operands are JSON text. */
export interface JsonbOperators {
  containsAny(json: string, fragments: string[], bind: Bind): string;
  equals(json: string, text: string, bind: Bind): string;
  /** Also true for an array that holds the key as a string. */
  hasKey(json: string, key: string, bind: Bind): string;
}

export interface GeneratedColumns {
  options(kind: ScalarKind): GeneratedColumn;
  /**
   * Nothing, if a column of this type can have none. The text must stay the same in every release,
   * or TypeORM would drop each path column and add it again.
   */
  expression(sql: string, type: string, steps: readonly Segment[], kind: ScalarKind): string | undefined;
  /** Whether the expression may fail to find a key, because a document spells it with escapes. */
  missesEscapes(steps: readonly Segment[]): boolean;
  /** The most bytes in one entry of an index, where that limits a string column's length. */
  maxIndexBytes?(index: { isUnique: boolean }): number | undefined;
  /** Whether the server refuses `NULL` and `NOT NULL` after the expression. */
  readonly refusesNullability?: boolean;
}
