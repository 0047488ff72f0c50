import type { Entry } from '../journal/entries';
import { Journal } from '../journal/journal';
import { hasJournal } from '../journal/tables';
import type { RowKey } from '../sql/row-keys';
import { type Database, Session } from '../sql/session';
import { resolveTarget } from '../target';
import type { MigrateOptions, MigrationReport, MigrationTarget } from '../types';
import { Pass } from './pass';

/** Reports what `migrateJson` would do with the same options. It writes nothing and takes no lock. */
export function auditJson(
  database: Database,
  target: MigrationTarget,
  options: MigrateOptions = {},
): Promise<MigrationReport> {
  return Session.on(database, async (session) => {
    const pass = await Pass.over(session, resolveTarget(session.dataSource, target), options);
    const journal =
      options.transform && (await hasJournal(session)) ? new Journal(session, pass.name) : undefined;
    let after: RowKey | undefined;
    return pass.run(session, undefined, async () => {
      const { rows, lastKey } = await pass.rowsAfter(session, after, false);
      if (!lastKey) return undefined;
      after = lastKey;
      return pass.convert(
        rows,
        (await journal?.entries.of(rows.map(({ id }) => id))) ?? new Map<string, Entry>(),
      );
    });
  });
}
