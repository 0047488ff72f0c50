import type { ScalarKind } from '../schema/types';
import type { Segment } from '../support/path';
import type { PlacedDouble } from './dialect';
import { LONE_SURROGATE_ESCAPE, mayBeEscaped, mending, respeltFor } from './escapes';
import type { Bind, GeneratedColumn, GeneratedColumns, JsonFunctions } from './json-functions';
import {
  DECIMAL_NUMBER,
  dollarPath,
  HARMLESS,
  hexOf,
  INTEGER,
  ISO_INSTANT,
  likePattern,
  REAL_DAY,
} from './sql-text';

const literal = (text: string): string =>
  HARMLESS.test(text) ? `'${text}'` : `CONVERT(X'${hexOf(text)}' USING UTF8MB4)`;
export const mysqlText = (sql: string): string => `CONVERT(${sql} USING UTF8MB4)`;

const DASHED_KEY = 'typeorm-rich-json-dashed-key';

/** The most that InnoDB takes in one entry of an index. */
const INDEX_BYTES = 3072;

/** What MySQL and MariaDB do differently. */
interface Server
  extends
    Pick<JsonFunctions, 'maxDepth' | 'child'>,
    Pick<GeneratedColumns, 'missesEscapes' | 'maxIndexBytes' | 'refusesNullability'> {
  /** Compares code points, and heeds trailing spaces. */
  collation: string;

  exists(from: string): string;
  /** A number to compare with those in documents. */
  number(value: unknown, bind: Bind): string;
}

const collate = (sql: string, collation: string): string => `(${sql} COLLATE ${collation})`;

function mysqlFamily(server: Server): JsonFunctions {
  const collation = server.collation.toUpperCase();
  const columns: Record<ScalarKind, Omit<GeneratedColumn, 'generatedType'>> = {
    string: {
      type: 'varchar',
      length: String(INDEX_BYTES / 4),
      charset: 'utf8mb4',
      collation: server.collation,
    },
    number: { type: 'double' },
    boolean: { type: 'boolean' },
    bigint: { type: 'decimal', precision: 65, scale: 0 },
    decimal: { type: 'decimal', precision: 65, scale: 30 },
    date: { type: 'varchar', length: '24' },
  };

  return {
    maxDepth: server.maxDepth,
    document,
    isValid: (sql) => `(JSON_VALID(${mysqlText(sql)}) OR JSON_VALID(${mended(sql)}))`,
    child: server.child,
    kindOf: (json) => `LOWER(JSON_TYPE(${json}))`,
    size: (json, kind) => `IF(JSON_TYPE(${json}) = '${kind.toUpperCase()}', JSON_LENGTH(${json}), NULL)`,
    scalar(json, kind) {
      const value = scalar(json, kind);
      if (kind === 'string') return collate(value, collation);
      return kind === 'boolean' ? value : `IF(${isInRange(`JSON_UNQUOTE(${json})`, kind)}, ${value}, NULL)`;
    },
    operand(value, kind, bind) {
      if (kind === 'string') return collate(boundText(value as string, bind), collation);
      if (kind === 'number') return server.number(value, bind);
      if (kind === 'decimal') return `CAST(${bind(value)} AS DECIMAL(65, 30))`;
      return kind === 'bigint' ? `CAST(${bind(value)} AS DECIMAL(65, 0))` : bind(value);
    },
    some(json, alias, test) {
      const index = `(${alias}.JSON_POSITION - 1)`;
      return server.exists(
        `FROM JSON_TABLE(IF(JSON_TYPE(${json}) = 'ARRAY', ${json}, '[]'), '$[*]' COLUMNS (JSON_POSITION FOR ORDINALITY)) AS ${alias} ` +
          `WHERE ${test(`JSON_EXTRACT(${json}, CONCAT('$[', ${index}, ']'))`, index)}`,
      );
    },
    like(sql, pattern, bind, { ignoresCase }) {
      const fold = (text: string): string => (ignoresCase ? `LOWER(${text})` : text);
      return `${fold(sql)} LIKE ${fold(collate(boundText(likePattern(pattern), bind), collation))} ESCAPE '!'`;
    },
    generated: {
      options: (kind) => ({ ...columns[kind], generatedType: 'STORED' }),
      expression(sql, _type, steps, kind) {
        const whole = `IF(JSON_VALID(${mysqlText(sql)}), ${mysqlText(sql)}, NULL)`;
        const value = scalar(steps.length > 0 ? childPastDashes(whole, steps) : whole, kind);
        return kind === 'string' ? collate(value, collation) : value;
      },
      missesEscapes: server.missesEscapes,
      maxIndexBytes: server.maxIndexBytes,
      refusesNullability: server.refusesNullability,
    },
  };
}

export const mariadbJson = mysqlFamily({
  maxDepth: 31,
  collation: 'utf8mb4_nopad_bin',

  exists: (from) => `EXISTS (SELECT 1 ${from})`,
  number: (value, bind) => bind(value),
  child: (json, steps) => childPastDashes(respeltFor(steps, json, literal), steps),
  missesEscapes: mayBeEscaped,
  // A unique index that is too long becomes a hash.
  maxIndexBytes: ({ isUnique }) => (isUnique ? undefined : INDEX_BYTES),
  refusesNullability: true,
});

export const mysqlJson = mysqlFamily({
  // The server allows 100 levels, and counts a single value as one.
  maxDepth: 99,
  collation: 'utf8mb4_0900_bin',
  // Before 9.3, EXISTS over JSON_TABLE becomes a semijoin that loses the outer row (MySQL bug 114897).
  exists: (from) => `((SELECT COUNT(*) ${from}) > 0)`,
  // MySQL 8 may parse a number as a neighbouring double, so both sides must pass through its parser.
  number: (value, bind) => `CAST(JSON_UNQUOTE(CAST(${bind(String(value))} AS JSON)) AS DOUBLE)`,
  child,
  missesEscapes: () => false,
  maxIndexBytes: () => INDEX_BYTES,
});

/** MySQL 8's JSON parser rounds twice, and may end on a neighbour of the double that was meant. CAST does not. */
export function withDoubles(sql: string, doubles: PlacedDouble[], bind: Bind): string {
  const pairs = doubles.map(
    ({ steps, value }) => `${boundText(dollarPath(steps), bind)}, CAST(${bind(String(value))} AS DOUBLE)`,
  );
  return `JSON_REPLACE(${sql}, ${pairs.join(', ')})`;
}

function document(sql: string): string {
  const validOr = (text: string, otherwise: string): string =>
    `IF(JSON_VALID(${text}), ${text}, ${otherwise})`;
  return validOr(mysqlText(sql), validOr(mended(sql), 'NULL'));
}

/** A text column holds lone surrogates, which make the whole document invalid. */
function mended(sql: string): string {
  return `REGEXP_REPLACE(${mending(mysqlText(sql), LONE_SURROGATE_ESCAPE, literal)})`;
}

/** Bytes get past a connection whose character set is too narrow for the text. */
function boundText(text: string, bind: Bind): string {
  return mysqlText(bind(/^[ -~]*$/.test(text) ? text : Buffer.from(text)));
}

function child(json: string, steps: readonly Segment[]): string {
  return `JSON_EXTRACT(${json}, ${literal(dollarPath(steps))})`;
}

/** MariaDB takes a key that starts with a dash for a negative index, so the key is renamed for that one step. */
function childPastDashes(json: string, steps: readonly Segment[]): string {
  const at = steps.findIndex((step) => String(step).startsWith('-'));
  if (at < 0) return child(json, steps);

  const [key, standIn] = [steps[at], DASHED_KEY].map((name) => literal(`${JSON.stringify(name)}:`));
  const renamed = `REPLACE(${child(json, steps.slice(0, at))}, ${key}, ${standIn})`;
  return childPastDashes(`REPLACE(${child(renamed, [DASHED_KEY])}, ${standIn}, ${key})`, steps.slice(at + 1));
}

/** Matches the numbers that each kind of cast would cut. */
const TOO_LARGE = {
  number:
    '^-{0,1}[0-9]{309}|[eE][+]{0,1}(309|3[1-9][0-9]|[4-9][0-9]{2}|[1-9][0-9]{3})|^-{0,1}([2-9]|1[0-9]|1[.][89]).*[eE][+]{0,1}308',
  bigint: '[0-9]{66}',
  decimal: '^-{0,1}[0-9]{36}|[eE][+]{0,1}(3[5-9]|[4-9][0-9]|[1-9][0-9]{2})',
};

/** In an UPDATE or DELETE, the warning of a cast that fails is an error. */
function isInRange(text: string, kind: Exclude<ScalarKind, 'string' | 'boolean'>): string {
  return kind === 'date'
    ? `${text} REGEXP '${REAL_DAY}' AND ${text} NOT REGEXP '^(0000|9999-12-31T.*-)'`
    : `${text} NOT REGEXP '${TOO_LARGE[kind]}'`;
}

function scalar(json: string, kind: ScalarKind): string {
  const text = `JSON_UNQUOTE(${json})`;
  switch (kind) {
    case 'string':
      return `IF(JSON_TYPE(${json}) = 'STRING', ${mysqlText(text)}, NULL)`;
    case 'number':
      return `IF(JSON_TYPE(${json}) IN ('INTEGER', 'UNSIGNED INTEGER', 'DOUBLE', 'DECIMAL'), CAST(${text} AS DOUBLE), NULL)`;
    case 'boolean':
      return `IF(JSON_TYPE(${json}) = 'BOOLEAN', ${text} = 'true', NULL)`;
    case 'bigint':
      return `IF(${text} REGEXP '${INTEGER}', CAST(${text} AS DECIMAL(65, 0)), NULL)`;
    case 'decimal':
      return `IF(${text} REGEXP '${DECIMAL_NUMBER}', CAST(${text} AS DECIMAL(65, 30)), NULL)`;
    case 'date':
      return `IF(${text} REGEXP '${ISO_INSTANT}', ${isoOf(text)}, NULL)`;
  }
}

/**
 * The instant as text in UTC. A DATETIME would be read back in the driver's own time zone,
 * and a generated column may not cast to one.
 */
function isoOf(text: string): string {
  const part = (start: number): string => `MID(CONCAT(${text}, 'T00:00:00'), ${start}, 2)`;
  const zone = `IF(MID(${text}, -6, 1) = '-', -1, 1) * (MID(${text}, -5, 2) * 60 + RIGHT(${text}, 2))`;
  const minutes = `${part(12)} * 60 + ${part(15)} - IF(${text} REGEXP '[+-]..:..$', ${zone}, 0)`;
  const utc = `CAST(LEFT(${text}, 10) AS DATE) + INTERVAL CAST(${minutes} AS SIGNED) MINUTE`;
  const fraction = `MID(CONCAT(COALESCE(REGEXP_SUBSTR(${text}, '[.][0-9]+'), ''), '0000'), 2, 3)`;
  return `CONCAT(REPLACE(LEFT(CAST(${utc} AS CHAR), 17), ' ', 'T'), ${part(18)}, '.', ${fraction}, 'Z')`;
}
