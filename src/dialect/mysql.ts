import { hashOf } from '../support/hash';
import { isObject } from '../support/objects';
import type { Dialect, KeyColumn } from './dialect';
import type { Bind } from './json-functions';
import { mariadbJson, mysqlJson, mysqlText, withDoubles } from './mysql-json';
import { createTable, limit } from './sql-text';

const CAPACITIES = new Map([
  ['tiny', 2 ** 8 - 1],
  ['', 2 ** 16 - 1],
  ['medium', 2 ** 24 - 1],
]);

/** Bits of the status with which the server answers a statement. */
const IN_TRANSACTION = 1;
const AUTOCOMMIT = 2;

function keyColumn(sql: string, type: string): Partial<KeyColumn> {
  switch (type) {
    case 'enum':
    case 'set':
      // These sort by the order of their declaration, and compare as text.
      return { sortable: `CONCAT(${sql})` };
    case 'bigint':
    case 'decimal':
      return { operand: exactNumber };
    case 'bit':
      return { operand: (bytes, bind) => `CAST(CONV(HEX(${bind(bytes)}), 16, 10) AS UNSIGNED)` };
    case 'time':
      return { operand: (text, bind) => `CAST(${bind(text)} AS TIME(6))` };
    default:
      return {};
  }
}

/** Text would be compared with a number as a double. */
function exactNumber(value: unknown, bind: Bind): string {
  if (typeof value !== 'string') return bind(value);
  const [, fraction = ''] = value.split('.');
  return `CAST(${bind(value)} AS DECIMAL(65, ${fraction.length}))`;
}

export const mariadb: Dialect = {
  textType: 'longtext',
  bytesType: 'longblob',
  exactKeyType: 'varchar(255)',
  createTable: (...parts) =>
    `${createTable(...parts)} ENGINE = InnoDB CHARACTER SET utf8mb4 COLLATE utf8mb4_bin`,
  limit,
  transientErrors: /^ER_LOCK_(?:DEADLOCK|WAIT_TIMEOUT)$/,
  generalErrors: /DENIED|READ_ONLY|PREVENTS|FULL|NO_SUCH|PARSE/,
  statementLimit: 'SELECT @@max_allowed_packet AS size',
  viaBytes: { select: (sql) => `CAST(${mysqlText(sql)} AS BINARY)`, store: mysqlText },
  skipExisting: (column) => `ON DUPLICATE KEY UPDATE ${column} = ${column}`,
  rowLock: { mode: 'pessimistic_write', clause: 'FOR UPDATE', namesTables: false },
  effectOf({ code, sqlState, fatal }) {
    if (!sqlState || fatal || code === 'ER_CONNECTION_KILLED' || code === 'ER_QUERY_INTERRUPTED') {
      return undefined;
    }
    return code === 'ER_LOCK_DEADLOCK' || code === 'ER_CHECKREAD' ? 'transaction undone' : 'statement undone';
  },
  deadlockError: /^ER_LOCK_DEADLOCK$/,
  readsSnapshot: true,
  ddlCommits: true,
  status: {
    statement: 'DO 0',
    readFrom(answer) {
      // A procedure's rows come before its status.
      const last: unknown = Array.isArray(answer) ? answer.at(-1) : answer;
      const status = isObject(last) && 'affectedRows' in last ? last.serverStatus : undefined;
      if (typeof status !== 'number') return undefined;
      return { isInTransaction: (status & IN_TRANSACTION) !== 0, autocommits: (status & AUTOCOMMIT) !== 0 };
    },
  },
  driverParsesJson: true,
  returnsParsedJson: false,

  asText: mysqlText,
  // CONVERT checks every character, which doubles the time of a plain list.
  selectAsText: (sql) => `CONCAT(${sql})`,
  keyColumn,
  isExactly: (sql, content, bind) => `SHA2(${sql}, 256) = ${bind(hashOf(content))}`,
  fromText: (placeholder) => placeholder,
  capacity: (type) => CAPACITIES.get(type.replace(/text$|blob$/, '')),
  refusedCharacters: (type) => (type.startsWith('json') ? /\p{Surrogate}/u : undefined),

  groupsByAlias: true,
  hasBackslashEscapes: true,
  json: mariadbJson,
};

export const mysql: Dialect = {
  ...mariadb,
  refusesLiteralDefault: (type) => /text$|blob$|^json$/.test(type),
  // A CASE with text in one branch turns the documents in the others into text, and their doubles are parsed again.
  fromText: (sql, type) => (type === 'json' ? `CAST(${sql} AS JSON)` : sql),
  withDoubles,
  json: mysqlJson,
};
