import { misuse } from '../../support/errors';
import { Connection } from '../sql/connection';

/** The layout of the tables below. A later layout must read this one, or migrate it. */
export const JOURNAL_FORMAT = 1;

// No entity maps these tables, so `synchronize` and `migration:generate` leave them alone.
const TABLES = {
  migrations: 'rich_json_migrations',
  checkpoints: 'rich_json_checkpoints',
  entries: 'rich_json_journal',
} as const;

export type JournalTable = keyof typeof TABLES;

function pathOf({ dataSource, driver }: Connection, table: JournalTable): string {
  return driver.buildTableName(TABLES[table], (dataSource.options as { schema?: string }).schema);
}

export function journalTable(connection: Connection, table: JournalTable): string {
  return connection.tableName(pathOf(connection, table));
}

/** The entries table is created last, so if it exists, all three do. */
export function hasJournal(connection: Connection): Promise<boolean> {
  return connection.runner.hasTable(pathOf(connection, 'entries'));
}

export async function ensureJournal(connection: Connection): Promise<void> {
  const wouldCommit = connection.dialect.ddlCommits && connection.runner.isTransactionActive;
  if (await (wouldCommit ? canSelectJournal(connection) : hasJournal(connection))) return;
  if (!wouldCommit) return createTables(connection);

  const { poolSize, extra } = connection.dataSource.options as {
    poolSize?: number;
    extra?: { connectionLimit?: number };
  };
  if ((extra?.connectionLimit ?? poolSize) === 1) {
    const cause = `creating the journal's tables would commit this transaction, and the pool has no second connection`;
    throw misuse('option', `${cause}; allow one, or migrate outside a transaction`);
  }
  await Connection.on(connection.dataSource, createTables);
}

/** A look at MySQL's catalogue would start the transaction's snapshot, in which no later table can be used. */
function canSelectJournal(connection: Connection): Promise<boolean> {
  return connection.run(`SELECT 1 FROM ${journalTable(connection, 'entries')} WHERE FALSE`).then(
    () => true,
    () => false,
  );
}

async function createTables(connection: Connection): Promise<void> {
  const { exactKeyType: key, textType: text, bytesType: bytes } = connection.dialect;
  const columns = {
    migrations: `name ${key} NOT NULL, format_version integer NOT NULL, location ${text} NOT NULL,
      transform_hash varchar(64), is_pruned integer NOT NULL`,
    checkpoints: `name ${key} NOT NULL, worker ${key} NOT NULL, last_key ${text},
      failed integer NOT NULL, is_finished integer NOT NULL`,
    entries: `entry_id ${key} NOT NULL, name ${key} NOT NULL, row_key ${text} NOT NULL, original ${bytes},
      original_is_text integer NOT NULL, written_hash varchar(64), is_transformed integer NOT NULL`,
  };
  const primaryKeys = { migrations: 'name', checkpoints: 'name, worker', entries: 'entry_id' };
  for (const table of ['migrations', 'checkpoints', 'entries'] as const) {
    const sql = connection.dialect.createTable(
      journalTable(connection, table),
      columns[table],
      primaryKeys[table],
    );
    const create = (): Promise<unknown> => connection.run(sql);
    // On PostgreSQL, IF NOT EXISTS still fails when two workers get there at once.
    await (connection.runner.isTransactionActive ? create() : create().catch(create));
  }
}
