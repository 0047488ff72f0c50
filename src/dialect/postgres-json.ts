import type { ScalarKind } from '../schema/types';
import type { Segment } from '../support/path';
import { LONE_SURROGATE_ESCAPE, mending } from './escapes';
import type { Bind, JsonFunctions } from './json-functions';
import { DECIMAL_NUMBER, HARMLESS, INTEGER, ISO_INSTANT, likePattern, REAL_DAY, when } from './sql-text';

const escapeOf = (character: string): string =>
  `\\+${character.codePointAt(0)?.toString(16).padStart(6, '0')}`;
const literal = (text: string): string =>
  HARMLESS.test(text) ? `'${text}'` : `U&'${text.replace(/\W/gu, escapeOf)}'`;
export const postgresText = (sql: string, type: string): string =>
  type === 'bytea' ? `CONVERT_FROM(${sql}, 'UTF8')` : `CAST(${sql} AS TEXT)`;

const TYPES = {
  string: 'text',
  number: 'double precision',
  boolean: 'boolean',
  bigint: 'numeric',
  decimal: 'numeric',
  date: 'timestamptz',
};

const jsonb = (text: string, bind: Bind): string => `CAST(${bind(text)} AS JSONB)`;
const parsed = (text: string): string => `CAST(NULLIF(${text}, '') AS JSONB)`;
const child = (json: string, steps: readonly Segment[]): string =>
  `(${[json, ...steps.map((step) => (typeof step === 'number' ? step : literal(step)))].join(' -> ')})`;

/** Text and json hold NUL and lone surrogates, which a cast to jsonb refuses. */
function castable(sql: string, type: string): string {
  const text = postgresText(sql, type);
  const mended = `REGEXP_REPLACE(${mending(text, String.raw`\\u0000|${LONE_SURROGATE_ESCAPE}`, literal)}, 'g')`;
  return `(CASE WHEN STRPOS(${text}, ${literal('\\u')}) > 0 THEN ${mended} ELSE ${text} END)`;
}

/** From version 16 on, the server can test text without casting it. */
export function postgresJson({ canTestInput }: { canTestInput: boolean }): JsonFunctions {
  const isJson = (text: string): string => `PG_INPUT_IS_VALID(${text}, 'jsonb')`;
  return {
    document(sql, type) {
      if (type === 'jsonb') return sql;
      const text = castable(sql, type);
      return canTestInput ? when(isJson(text), parsed(text)) : parsed(text);
    },
    isValid: (sql, type) =>
      canTestInput && type !== 'jsonb'
        ? `(${postgresText(sql, type)} = '' OR ${isJson(castable(sql, type))})`
        : undefined,
    child,
    kindOf: (json) => `JSONB_TYPEOF(${json})`,
    size: (json, kind) =>
      when(
        `JSONB_TYPEOF(${json}) = '${kind}'`,
        kind === 'array'
          ? `JSONB_ARRAY_LENGTH(${json})`
          : `(SELECT COUNT(*) FROM JSONB_OBJECT_KEYS(${json}))`,
      ),
    scalar(json, kind, options) {
      const read = (value: string): string =>
        kind === 'number' || kind === 'date'
          ? when(isInRange(value, kind), scalar(value, kind))
          : scalar(value, kind);
      // OFFSET 0 stops the planner from parsing the document once for each part of the date.
      return kind === 'date' && options?.allowsSubquery
        ? `(SELECT ${read('JSON_DATE.ISO')} FROM (SELECT ${json} AS ISO OFFSET 0) AS JSON_DATE)`
        : read(json);
    },
    operand: (value, kind, bind) => `CAST(${bind(value)} AS ${TYPES[kind].toUpperCase()})`,
    some: (json, alias, test) =>
      `EXISTS (SELECT 1 FROM JSONB_ARRAY_ELEMENTS(CASE WHEN JSONB_TYPEOF(${json}) = 'array' THEN ${json} END) ` +
      `WITH ORDINALITY AS ${alias} WHERE ${test(`${alias}.value`, `(${alias}.ordinality - 1)`)})`,
    like: (sql, pattern, bind, { ignoresCase }) =>
      `${ignoresCase ? `(${sql} || '') COLLATE "default" ILIKE` : `${sql} LIKE`} ${bind(likePattern(pattern))} ESCAPE '!'`,
    jsonb: {
      containsAny: (json, fragments, bind) =>
        fragments.length === 1
          ? `${json} @> ${jsonb(fragments.join(), bind)}`
          : `${json} @> ANY (CAST(${bind(fragments)} AS JSONB[]))`,
      equals: (json, text, bind) => `${json} = ${jsonb(text, bind)}`,
      hasKey: (json, key, bind) => `${json} ? ${bind(key)}`,
    },
    generated: {
      options: (kind) => ({
        type: TYPES[kind],
        generatedType: 'STORED',
        collation: kind === 'string' ? 'C' : undefined,
      }),
      expression(sql, type, steps, kind) {
        // CONVERT_FROM is not immutable.
        if (type === 'bytea') return undefined;
        const document = type === 'jsonb' ? sql : parsed(postgresText(sql, type));
        return scalar(steps.length > 0 ? child(document, steps) : document, kind);
      },
      missesEscapes: () => false,
    },
  };
}

/** A number that no double holds would fail the query, and a day that does not exist would count as another. */
function isInRange(json: string, kind: 'number' | 'date'): string {
  if (kind === 'date') return `(${json} #>> '{}') ~ '${REAL_DAY}'`;
  const fitsDouble = when(
    `JSONB_TYPEOF(${json}) = 'number'`,
    `ABS(CAST(${json} AS NUMERIC)) BETWEEN ${Number.MIN_VALUE} AND ${Number.MAX_VALUE}`,
  );
  return `(LENGTH(${json} #>> '{}') < 300 OR ${fitsDouble})`;
}

function scalar(json: string, kind: ScalarKind): string {
  const text = `(${json} #>> '{}')`;
  if (kind === 'bigint') return `CAST(SUBSTRING(${text} FROM '${INTEGER}') AS NUMERIC)`;
  if (kind === 'decimal') return when(`${text} ~ '${DECIMAL_NUMBER}'`, `CAST(${text} AS NUMERIC)`);
  if (kind === 'date') return instantOf(text);
  const value = when(`JSONB_TYPEOF(${json}) = '${kind}'`, `CAST(${text} AS ${TYPES[kind].toUpperCase()})`);
  return kind === 'string' ? `(${value} COLLATE "C")` : value;
}

/** A cast from text would fail on a day that does not exist, and may not be used in a generated column. */
function instantOf(text: string): string {
  const part = (start: number, length: number): string =>
    `CAST(SUBSTR(${text} || 'T00:00:00', ${start}, ${length}) AS INT)`;
  const found = (pattern: string, type: string): string =>
    `COALESCE(CAST(SUBSTRING(${text} FROM '${pattern}') AS ${type}), 0)`;
  const zoneMinutes = `${found('T.*([+-][0-9]{2}):', 'INT')} * 60 + ${found('T.*[+][0-9]{2}:(..)', 'INT')} - ${found('T.*-[0-9]{2}:(..)', 'INT')}`;
  const sinceYearOne =
    `MAKE_INTERVAL(${part(1, 4)} - 1, ${part(6, 2)} - 1, 0, ${part(9, 2)} - 1, ${part(12, 2)}, ` +
    `${part(15, 2)} - (${zoneMinutes}), ${part(18, 2)} + ${found('[.][0-9]{1,3}', 'DOUBLE PRECISION')})`;
  return `(CASE WHEN ${text} ~ '${ISO_INSTANT}' THEN TIMEZONE('UTC', TIMESTAMP '0001-01-01' + ${sinceYearOne}) END)`;
}
