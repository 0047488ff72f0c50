import { Session } from '../sql/session';

/** The layout of the tables below. A later layout must read this one, or migrate it. */
export const JOURNAL_FORMAT = 1;

// No entity maps these tables, so `synchronize` and `migration:generate` leave them alone.
const TABLES = {
  migrations: 'rich_json_migrations',
  checkpoints: 'rich_json_checkpoints',
  entries: 'rich_json_journal',
} as const;

export type JournalTable = keyof typeof TABLES;

function pathOf({ dataSource, driver }: Session, table: JournalTable): string {
  return driver.buildTableName(TABLES[table], (dataSource.options as { schema?: string }).schema);
}

export function journalTable(session: Session, table: JournalTable): string {
  return session.tableName(pathOf(session, table));
}

/** The entries table is created last, so it stands for all three. */
export function hasJournal(session: Session): Promise<boolean> {
  return session.runner.hasTable(pathOf(session, 'entries'));
}

export async function ensureJournal(session: Session): Promise<void> {
  if (await hasJournal(session)) return;
  const wouldCommit = session.dialect.ddlCommits && session.runner.isTransactionActive;
  await (wouldCommit ? Session.on(session.dataSource, createTables) : createTables(session));
}

async function createTables(session: Session): Promise<void> {
  const { exactKeyType: key, textType: text, bytesType: bytes, tableOptions = '' } = session.dialect;
  const layouts: Record<JournalTable, string> = {
    migrations: `name ${key} NOT NULL, format_version integer NOT NULL, location ${text} NOT NULL,
      transform_hash varchar(64), is_pruned integer NOT NULL, PRIMARY KEY (name)`,
    checkpoints: `name ${key} NOT NULL, worker ${key} NOT NULL, last_key ${text},
      failed integer NOT NULL, is_finished integer NOT NULL, PRIMARY KEY (name, worker)`,
    entries: `entry_id ${key} NOT NULL, name ${key} NOT NULL, row_key ${text} NOT NULL, original ${bytes},
      original_is_text integer NOT NULL, written_hash varchar(64), is_transformed integer NOT NULL, PRIMARY KEY (entry_id)`,
  };
  for (const [table, layout] of Object.entries(layouts) as [JournalTable, string][]) {
    const create = (): Promise<unknown> =>
      session.run(`CREATE TABLE IF NOT EXISTS ${journalTable(session, table)} (${layout}) ${tableOptions}`);
    // On PostgreSQL, IF NOT EXISTS still fails when two workers get there at once.
    await (session.runner.isTransactionActive ? create() : create().catch(create));
  }
}
