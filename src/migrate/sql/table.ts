import type { TableColumn } from 'typeorm';
import type { Source } from '../../codec/read/read-text';
import type { JsonColumnOptions } from '../../orm/declare/column-spec';
import { Storage } from '../../orm/metadata/storage';
import { textTransformerOf } from '../../orm/metadata/text-transformer';
import { chunksOf } from '../../support/collections';
import { misuse } from '../../support/errors';
import { type Dictionary, isDate } from '../../support/objects';
import type { Location } from '../target';
import { RowsRefused } from './batches';
import type { Connection } from './connection';
import { keysOf, rowIdOf, type RowKey } from './row-keys';
import { TableKey } from './table-key';

export interface Row {
  key: RowKey;
  id: string;
  source: Source | null;
  /** Whether the text came from bytes that are not UTF-8, which the driver has replaced. */
  isGarbled: boolean;
  /** The other columns that were asked for. */
  others: unknown[];
}

/** Statements stay well below each database's limits on parameters, nesting and packet size. */
export const ROWS_PER_STATEMENT = 250;
const BYTES_PER_STATEMENT = 2 ** 20;

/** Reads and writes one column of a table by its keys, bypassing TypeORM's listeners, update dates and versions. */
export class Table {
  private constructor(
    readonly location: Location,
    readonly key: TableKey,
    readonly storage: Storage,
    readonly isNullable: boolean,
    private readonly columns: TableColumn[],
    /** The column as the table has it. */
    readonly sqlType: Pick<TableColumn, 'type' | 'length' | 'default'>,
    private readonly maxStatementBytes: number,
  ) {}

  static async open(
    connection: Connection,
    location: Location,
    {
      transformer,
      others = [],
    }: Pick<JsonColumnOptions, 'transformer'> & { others?: readonly string[] } = {},
  ): Promise<Table> {
    const table = await connection.describe(location.table);
    const [column] = [location.column, ...location.keys, ...others].map((name) => {
      const found = table?.findColumnByName(name);
      if (found) return found;
      const missing = table
        ? `the table "${location.table}" has no column "${name}"`
        : `there is no table "${location.table}"`;
      throw misuse('option', missing);
    });
    const columns = table?.columns ?? [];
    const storage = new Storage(connection.dialect, {
      type: column?.type ?? '',
      length: column?.length,
      transformer: textTransformerOf(transformer),
      // A row that is too deep for queries is so already.
      hasOwnDepthLimit: true,
      charset: column?.charset,
      connection: connection.dataSource.options,
      isParsedOnWrite: columns.some(({ asExpression }) =>
        asExpression?.includes(connection.name(location.column)),
      ),
    });

    // TypeORM's name for the table includes the DataSource's schema, where that is not the connection's.
    const qualified = { ...location, table: table?.name ?? location.table };
    const keyColumns = location.keys.map((name) => ({
      sql: connection.name(name),
      type: typeOf(columns, name),
    }));
    const { statementLimit } = connection.dialect;
    const [limit] = statementLimit ? await connection.run(statementLimit) : [];
    return new Table(
      qualified,
      new TableKey(connection.dialect, keyColumns),
      storage,
      column?.isNullable === true,
      columns,
      column ?? { type: '', length: '' },
      Number(limit?.size ?? Infinity),
    );
  }

  /** Whether text fits in a statement. Bytes are sent in hex, and the statement has its key and more beside it. */
  canSend(source: Source | null): boolean {
    return (
      this.maxStatementBytes === Infinity ||
      Buffer.byteLength(source ?? '') * 2 + 16_384 <= this.maxStatementBytes
    );
  }

  /** Takes SQLite's write lock. Elsewhere, `read` locks the rows. */
  async lockDatabase(connection: Connection): Promise<void> {
    const { table, column } = this.names(connection);
    const sql = connection.dialect.lockDatabase?.(table, column);
    if (sql) await connection.run(sql);
  }

  async read(
    connection: Connection,
    wanted: RowKey[],
    { locks = false, others = [] as string[] } = {},
  ): Promise<Row[]> {
    const { table, column } = this.names(connection);
    const { dialect } = connection;
    const viaBytes = this.storage.isBinary ? undefined : dialect.viaBytes;
    const text = viaBytes?.select(column) ?? this.storage.select(column);
    const otherList = others
      .map((name, index) => {
        const [sql, type] = [connection.name(name), typeOf(this.columns, name)];
        const spelling = /int|date|time/i.test(type) ? dialect.asText(sql, type) : 'NULL';
        return `, ${sql} AS json_other_${index}, ${spelling} AS json_spelling_${index}`;
      })
      .join('');
    const size = this.storage.isJson ? 'NULL' : dialect.uncheckedSize?.(column);
    const mark = this.storage.type === 'jsonb' ? undefined : dialect.startsWithMark?.(column);
    const checks = `${size ?? 'NULL'} AS json_size, ${mark ?? 'NULL'} AS json_mark`;
    const rows: Row[] = [];
    for (const chunk of chunksOf(wanted, ROWS_PER_STATEMENT)) {
      const found = await connection.run(
        (bind) =>
          `SELECT ${this.key.selectList}, ${text} AS json_text, ${checks}${otherList} FROM ${table} ` +
          `WHERE ${this.key.isAmong(chunk, bind)} ORDER BY ${this.key.columns.join(', ')} ${locks ? connection.forUpdate : ''}`,
      );
      for (const row of found) {
        const [key, given] = [this.key.readFrom(row), this.storage.sourceOf(row.json_text)];
        const { source, isGarbled } = asStored(
          viaBytes && given !== null ? Buffer.from(given).toString() : given,
          row,
        );
        rows.push({
          key,
          id: rowIdOf(key),
          source,
          isGarbled,
          others: others.map((_, index) =>
            faithful(row[`json_other_${index}`], row[`json_spelling_${index}`]),
          ),
        });
      }
    }
    return rows;
  }

  /** Writes rows, and gives what they then hold. @throws RowsRefused for those that hold something else. */
  async write(connection: Connection, rows: { key: RowKey; source: Source | null }[]): Promise<Row[]> {
    const { table, column } = this.names(connection);
    // MySQL stamps these on every UPDATE unless it sets them.
    const untouched = this.columns
      .filter(({ onUpdate }) => onUpdate)
      .map(({ name }) => `, ${connection.name(name)} = ${connection.name(name)}`)
      .join('');
    const { dialect } = connection;
    // This branch tells PostgreSQL the type of the parameters. On MariaDB it must have their character set.
    const otherwise =
      this.storage.isBinary || this.storage.isJson ? column : (dialect.viaBytes?.store(column) ?? column);
    for (const chunk of statementsOf(rows, ({ source }) => source)) {
      await connection.run((bind) => {
        const valueOf = (source: Source | null): string => {
          const text =
            dialect.viaBytes && typeof source === 'string'
              ? dialect.viaBytes.store(bind(Buffer.from(source)))
              : bind(source);
          const sql = dialect.fromText(text, this.storage.type);
          return this.storage.correctionFor(source)?.(sql, bind) ?? sql;
        };
        const cases = chunk.map(
          ({ key, source }) => `WHEN ${this.key.is(key, bind)} THEN ${valueOf(source)}`,
        );
        const wanted = this.key.isAmong(keysOf(chunk), bind);
        return `${dialect.plainUpdate ?? 'UPDATE'} ${table} SET ${connection.name(this.location.column)} = CASE ${cases.join(' ')} ELSE ${otherwise} END${untouched} WHERE ${wanted}`;
      });
    }
    const stored = await this.read(connection, keysOf(rows));
    const held = new Map(stored.map(({ id, source }) => [id, source]));
    const missed = rows.filter(({ key, source }) => {
      const found = held.get(rowIdOf(key));
      return found === undefined || !this.storage.isSameSource(found, source);
    });
    if (missed.length === 0) return stored;
    throw new RowsRefused(
      missed.map(({ key }) => rowIdOf(key)),
      'the row does not hold what was written, as when a trigger skips or changes an update',
    );
  }

  /** A key as reports show it. */
  show(key: RowKey): unknown {
    const { keyNames } = this.location;
    return key.length === 1 ? key[0] : Object.fromEntries(keyNames.map((name, index) => [name, key[index]]));
  }

  names(connection: Connection): { table: string; column: string } {
    return {
      table: connection.tableName(this.location.table),
      column: connection.name(this.location.column),
    };
  }
}

function typeOf(columns: TableColumn[], name: string): string {
  return columns.find((column) => column.name === name)?.type ?? '';
}

/** Splits rows into groups that each fit in one statement. */
export function* statementsOf<T>(rows: T[], contentOf: (row: T) => Source | null): Generator<T[]> {
  let group: T[] = [];
  let size = 0;
  for (const row of rows) {
    const length = contentOf(row)?.length ?? 0;
    if (group.length === ROWS_PER_STATEMENT || (group.length > 0 && size + length > BYTES_PER_STATEMENT)) {
      yield group;
      [group, size] = [[], 0];
    }
    group.push(row);
    size += length;
  }
  if (group.length > 0) yield group;
}

/** Holds what the driver gave against what the database says of the text. */
function asStored(given: Source | null, row: Dictionary): Pick<Row, 'source' | 'isGarbled'> {
  if (typeof given !== 'string') return { source: given, isGarbled: false };
  const source = Number(row.json_mark) && !given.startsWith('\ufeff') ? `\ufeff${given}` : given;
  const isSuspect = row.json_size !== null && /[\0\ufffd]/.test(source);
  return { source, isGarbled: isSuspect && Buffer.byteLength(source) !== Number(row.json_size) };
}

/** The database's own text, where the driver has rounded an integer or read a time in the process's zone. */
function faithful(given: unknown, spelling: unknown): unknown {
  if (typeof spelling !== 'string') return given;
  const isRounded = typeof given === 'number' && !Number.isSafeInteger(given) && /^-?\d+$/.test(spelling);
  return isRounded || (isDate(given) && !/:\d\d[\d.]*[+-]/.test(spelling)) ? spelling : given;
}
