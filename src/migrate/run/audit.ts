import { Journal } from '../journal/journal';
import { hasJournal } from '../journal/tables';
import { Connection, type Database } from '../sql/connection';
import type { RowKey } from '../sql/row-keys';
import { resolveTarget } from '../target';
import type { MigrateOptions, MigrationReport, MigrationTarget } from '../types';
import { checkClaim } from './claim';
import { Pass } from './pass';

/**
 * Reports what `migrateJson` would do with the same options. It writes nothing and takes no lock.
 * @example
 * ```ts
 * const { repairs, losses, failures } = await auditJson(dataSource, { entity: User, property: 'settings' });
 * ```
 */
export function auditJson(
  database: Database,
  target: MigrationTarget,
  options: MigrateOptions = {},
): Promise<MigrationReport> {
  return Connection.on(database, async (connection) => {
    const resolved = resolveTarget(connection.dataSource, target);
    const pass = await Pass.over(connection, resolved, options, { writes: false });
    const journal =
      options.transform && (await hasJournal(connection)) ? new Journal(connection, pass.name) : undefined;
    const isResumed = journal && !(await checkClaim(journal, resolved.location, options)).isCorrection;
    let after: RowKey | undefined;
    return pass.run(connection, undefined, async () => {
      const { rows, lastKey } = await pass.rowsAfter(connection, after, { size: pass.keysPerBatch });
      if (!lastKey) return undefined;
      after = lastKey;
      return pass.convert(rows, isResumed ? await journal.entries.of(rows.map(({ id }) => id)) : undefined);
    });
  });
}
