import { hashOf } from '../support/hash';
import type { Dialect } from './dialect';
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
  async isAutocommitting(query) {
    const { serverStatus } = (await query('DO 0')) as { serverStatus: number };
    return (serverStatus & (IN_TRANSACTION | AUTOCOMMIT)) === AUTOCOMMIT;
  },
  driverParsesJson: true,
  returnsParsedJson: false,

  asText: mysqlText,
  // CONVERT checks every character, which doubles the time of a plain list.
  selectAsText: (sql) => `CONCAT(${sql})`,
  // These sort by the order of their declaration, and compare as text.
  comparable: (sql, type) => (type === 'enum' || type === 'set' ? `CONCAT(${sql})` : sql),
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
  withDoubles,
  json: mysqlJson,
};
