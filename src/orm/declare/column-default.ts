import { asAscii, parseNatively } from '../../codec/text/json-text';
import { EncodedValue } from '../../codec/write/encoded-value';
import { kindsOf } from '../../schema/choices';
import { UNTYPED } from '../../schema/containers';
import { memoize } from '../../support/collections';
import { isObject } from '../../support/objects';
import type { ColumnSpec } from './column-spec';

/** What a column's `default` turns out to be. At most one is set. */
export interface ColumnDefault {
  /** Makes each new row's value, and puts nothing in the schema. */
  make?: () => unknown;
  /** JSON text, which is the SQL default too. */
  text?: string;
  /** An expression for the database to evaluate. */
  sql?: string;
}

/** A quoted literal, an expression in parentheses, a call, or NULL. */
const SQL_EXPRESSION = /^\s*(?:'.*'(?:::\w+)?|\(.*\)|\w+\(.*\)(?:::\w+)?|NULL)\s*$/s;

export const defaultOf = memoize((spec: ColumnSpec): ColumnDefault => {
  const {
    type,
    options: { default: given },
  } = spec;
  if (given === undefined || given === null) return {};
  // A JSON null would be written as SQL NULL.
  if (given === 'null') return { sql: `'null'` };
  if (typeof given === 'string') return { text: given };
  if (typeof given !== 'function') {
    // Plain JSON is kept as it is spelt, since a model's own defaults would differ from those in the table.
    const plain = new EncodedValue(UNTYPED, given);
    return { text: (plain.hasValidShape ? plain : new EncodedValue(type, given)).text };
  }
  const make = given as () => unknown;
  const result = sampleOf(make);
  const mayBeString = type.shape === 'any' || type.shape === 'leaf' || kindsOf(type).includes('string');
  return typeof result === 'string' && (!mayBeString || SQL_EXPRESSION.test(result))
    ? { sql: result }
    : { make };
});

/** A function that cannot run yet, for want of a request or of configuration, makes values. */
function sampleOf(make: () => unknown): unknown {
  try {
    return make();
  } catch {
    return undefined;
  }
}

/** How a driver and its database treat a default. */
type DefaultHandling = Record<'comparesByValue' | 'escapesObjects' | 'hasBackslashEscapes', boolean>;

/** The default as TypeORM is to see it. */
export function sqlDefaultOf(
  spec: ColumnSpec,
  { comparesByValue, escapesObjects, hasBackslashEscapes }: DefaultHandling,
): unknown {
  const { text, sql } = defaultOf(spec);
  const given = spec.options.default;
  if (given === 'null') return given;
  // TypeORM takes the cast off a table's default, and would then always find a change.
  if (sql !== undefined) return () => sql.replace(/(?<=')::jsonb?\s*$/, '');
  if (text === undefined || spec.transformer) return given === null ? null : undefined;
  if (typeof given === 'boolean' || typeof given === 'number') return given;
  // Such a driver would compare a default given as text with the parsed one of the table, and always find a change.
  const json = comparesByValue ? parseNatively(text) : undefined;
  if (isObject(json) && (escapesObjects || !text.includes(`'`))) return json;
  // TypeORM puts quotes around text, and escapes none inside it.
  const escaped = text.replace(hasBackslashEscapes ? /['\\]/g : /'/g, '$&$&');
  return typeof given !== 'string' && escaped !== text ? () => `'${escaped}'` : text;
}

/** The default for MySQL's text and JSON types, which take one only in parentheses. */
export function defaultExpressionOf(spec: ColumnSpec): (() => string) | undefined {
  const { text, sql } = defaultOf(spec);
  if (sql !== undefined) return () => (sql.trimStart().startsWith(`'`) ? `(${sql})` : sql);
  if (text === undefined || spec.transformer) return undefined;
  // Escapes get through any character set.
  return () => parenthesised(asAscii(text));
}

/** MySQL reports `('{}')` as `_utf8mb4\'{}\'`, which TypeORM takes for another default. This gives the first form back. */
export function asDeclared(reported: unknown): unknown {
  const literal = typeof reported === 'string' ? /^'_\w+\\'(.*)\\''$/s.exec(reported)?.[1] : undefined;
  const unescape = (text: string): string => text.replace(/\\(['\\])/g, '$1');
  if (literal === undefined) return reported;
  // It is escaped twice, and each of its bytes is given as a character.
  return parenthesised(Buffer.from(unescape(unescape(literal)), 'latin1').toString());
}

const parenthesised = (text: string): string => `('${text.replace(/['\\]/g, '$&$&')}')`;
