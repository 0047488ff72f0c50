import { Journal } from '../journal/journal';
import { hasJournal } from '../journal/tables';
import { Connection, type Database } from '../sql/connection';
import type { RowKey } from '../sql/row-keys';
import { resolveTarget } from '../target';
import type { MigrateOptions, MigrationReport, MigrationTarget } from '../types';
import { Pass } from './pass';

/** Reports what `migrateJson` would do with the same options. It writes nothing and takes no lock. */
export function auditJson(
  database: Database,
  target: MigrationTarget,
  options: MigrateOptions = {},
): Promise<MigrationReport> {
  return Connection.on(database, async (connection) => {
    const pass = await Pass.over(connection, resolveTarget(connection.dataSource, target), options);
    const journal =
      options.transform && (await hasJournal(connection)) ? new Journal(connection, pass.name) : undefined;
    let after: RowKey | undefined;
    return pass.run(connection, undefined, async () => {
      const { rows, lastKey } = await pass.rowsAfter(connection, after);
      if (!lastKey) return undefined;
      after = lastKey;
      return pass.convert(rows, await journal?.entries.of(rows.map(({ id }) => id)));
    });
  });
}
