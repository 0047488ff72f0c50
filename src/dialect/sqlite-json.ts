import type { ScalarKind } from '../schema/types';
import { misuse } from '../support/errors';
import type { Segment } from '../support/path';
import { mayBeEscaped, replacing, respeltFor } from './escapes';
import type { JsonFunctions, PatternPart } from './json-functions';
import { dollarPath, HARMLESS, hexOf, when } from './sql-text';

const literal = (text: string): string =>
  HARMLESS.test(text) ? `'${text}'` : `CAST(X'${hexOf(text)}' AS TEXT)`;
export const sqliteText = (sql: string, type: string): string =>
  type === 'jsonb' ? `JSON(${sql})` : `CAST(${sql} AS TEXT)`;
const ESCAPES = [['\\\\', '\\u005c'], ['\\"', '\\u0022']] as const; // prettier-ignore

const isValid = (sql: string, type: string): string => `JSON_VALID(${sqliteText(sql, type)})`;
const document = (sql: string, type: string): string => when(isValid(sql, type), sqliteText(sql, type));

export const sqliteJson: JsonFunctions = {
  document,
  isValid,
  // Before 3.45, a key is found only as it is spelt.
  child: (json, steps) => child(respeltFor(steps, json, literal), steps),
  kindOf: (json) => `JSON_TYPE(${json})`,
  size: (json, kind) =>
    when(
      `JSON_TYPE(${json}) = '${kind}'`,
      kind === 'array' ? `JSON_ARRAY_LENGTH(${json})` : `(SELECT COUNT(*) FROM JSON_EACH(${json}))`,
    ),
  scalar(json, kind) {
    if (kind !== 'date') return scalar(json, kind);
    const day = `SUBSTR(${json} ->> '$', 1, 10)`;
    return when(
      `DATE(${day}, '+0 days') = ${day} AND SUBSTR(${json} ->> '$', 12, 2) < '24'`,
      scalar(json, kind),
    );
  },
  operand(value, kind, bind) {
    if (kind === 'decimal') return `CAST(${bind(value)} AS REAL)`;
    if (kind !== 'bigint') return bind(value);
    if (BigInt.asIntN(64, BigInt(value as string)) === BigInt(value as string)) {
      return `CAST(${bind(value)} AS INTEGER)`;
    }
    throw misuse('query', 'SQLite compares integers of up to 64 bits, and this one is larger');
  },
  some: (json, alias, test) =>
    `EXISTS (SELECT 1 FROM JSON_EACH(CASE WHEN JSON_TYPE(${json}) = 'array' THEN ${json} END) AS ${alias} ` +
    `WHERE ${test(`(${json} -> ${alias}.key)`, `${alias}.key`)})`,
  // SQLite's LIKE ignores the case of ASCII letters and heeds that of all others.
  like: (sql, pattern, bind, { ignoresCase }) =>
    `${sql} GLOB ${bind(pattern.map((part) => globOf(part, { ignoresCase })).join(''))}`,
  generated: {
    options: (kind) => ({ type: COLUMN_TYPES[kind], generatedType: 'VIRTUAL' }),
    expression: (sql, type, steps, kind) =>
      scalar(steps.length > 0 ? child(document(sql, type), steps) : document(sql, type), kind),
    missesEscapes: mayBeEscaped,
  },
};

const COLUMN_TYPES = {
  string: 'text',
  number: 'real',
  boolean: 'boolean',
  bigint: 'integer',
  decimal: 'real',
  date: 'text',
};

function child(json: string, steps: readonly Segment[]): string {
  if (!steps.some((step) => String(step).includes('"'))) {
    return `(${json} -> ${literal(dollarPath(steps))})`;
  }
  // Before 3.45 a path cannot hold \", so both it and the document spell the quote another way.
  const respell = (key: string): string =>
    ESCAPES.reduce((text, [from, to]) => text.replaceAll(from, to), key);
  const respelt = replacing(json, ESCAPES, literal);
  return `(${respelt} -> ${literal(dollarPath(steps, (key) => `"${respell(JSON.stringify(key).slice(1, -1))}"`))})`;
}

function scalar(json: string, kind: ScalarKind): string {
  const value = `(${json} ->> '$')`;
  const ofType = (types: string): string => when(`JSON_TYPE(${json}) IN (${types})`, value);
  switch (kind) {
    case 'string':
      return ofType(`'text'`);
    case 'number':
      return ofType(`'integer', 'real'`);
    case 'boolean':
      return ofType(`'true', 'false'`);
    case 'bigint':
      return `(CASE WHEN LTRIM(${value}, '-') GLOB '[0-9]*' AND LTRIM(${value}, '-') NOT GLOB '*[^0-9]*' THEN CAST(${value} AS NUMERIC) END)`;
    case 'decimal':
      return `(CASE WHEN JSON_TYPE(${json}) IN ('integer', 'real') OR (JSON_TYPE(${json}) = 'text' AND LTRIM(${value}, '-') GLOB '[0-9]*' AND ${value} NOT GLOB '*[^0-9.eE+-]*') THEN CAST(${value} AS REAL) END)`;
    case 'date':
      return `(CASE WHEN ${value} GLOB '[0-9][0-9][0-9][0-9]-*' AND (LENGTH(${value}) = 10 OR SUBSTR(${value}, 20) GLOB '*[Z+-]*') THEN STRFTIME('%Y-%m-%dT%H:%M:%fZ', ${value}) END)`;
  }
}

function globOf(part: PatternPart, { ignoresCase }: { ignoresCase: boolean }): string {
  if ('wildcard' in part) return part.wildcard === '%' ? '*' : '?';
  const { literal: character } = part;
  const cases = ignoresCase ? [character, character.toLowerCase(), character.toUpperCase()] : [character];
  const spellings = new Set(cases.filter((spelling) => [...spelling].length === 1));
  return spellings.size > 1 || '*?['.includes(character) ? `[${[...spellings].join('')}]` : character;
}
