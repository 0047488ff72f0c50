import type { Dialect } from './dialect';
import { createTable, limit } from './sql-text';
import { sqliteJson, sqliteText } from './sqlite-json';

export const sqlite: Dialect = {
  textType: 'text',
  bytesType: 'blob',
  exactKeyType: 'text',
  createTable,
  limit,
  transientErrors: /^SQLITE_BUSY/,
  lockDatabase: (table, column) =>
    `/* takes the write lock */ UPDATE ${table} SET ${column} = ${column} WHERE 0`,
  generalErrors: /^SQLITE_(?:READONLY|FULL|IOERR|CORRUPT|LOCKED|NOMEM|PERM)/,
  plainUpdate: 'UPDATE OR ABORT',
  skipExisting: () => 'ON CONFLICT DO NOTHING',
  // No connection can be lost. An error that ends the transaction shows when the COMMIT or ROLLBACK after it fails.
  effectOf: ({ code, driverError }) =>
    driverError || /^SQLITE_/.test(String(code)) ? 'statement undone' : undefined,
  ddlCommits: false,
  driverParsesJson: false,
  returnsParsedJson: false,

  asText: sqliteText,
  // Without a type that converts them, 1 and '1' are two keys, which the journal takes for one.
  keyColumn: (sql, type) =>
    type === '' || type === 'blob' || type === 'any' ? { asGiven: `CAST(${sql} AS BLOB)` } : {},
  isExactly: (sql, content, bind) => `${sql} = ${bind(content)} COLLATE BINARY`,
  fromText: (placeholder, type) => (type === 'jsonb' ? `JSONB(${placeholder})` : placeholder),
  uncheckedSize: (sql) => `LENGTH(CAST(${sql} AS BLOB))`,
  // sql.js takes the mark off.
  startsWithMark: (sql) => `UNICODE(${sql}) = 65279`,
  capacity: () => undefined,
  refusedCharacters: () => undefined,

  json: sqliteJson,
};
