import type { EntityMetadata, Table } from 'typeorm';
import { findDialect } from '../../dialect/dialects';
import { memoize } from '../../support/collections';
import { asDeclared } from '../declare/column-default';
import { keepColumnType } from '../metadata/bind-column';
import { bindingsOf } from '../metadata/binding';
import { adoptedDrivers } from './connections';
import { dataSourceOf } from './typeorm-versions';
import { applySeam, instanceSeam, seam } from './wrap';

interface SchemaBuilder {
  /** Where 1.x keeps them. On 0.3 only the runner has them. */
  tables?: Table[];
  queryRunner: { loadedTables: Table[] };
  readonly entityToSyncMetadatas: EntityMetadata[];
  getTablePath(target: EntityMetadata | Table): string;
  executeSchemaSyncOperationsInProperOrder(): Promise<void>;
}

/** `synchronize` and `migration:generate` get here once they have read the tables, and before they change any. */
export const schemaSyncSeam = seam<SchemaBuilder>('RdbmsSchemaBuilder', {
  executeSchemaSyncOperationsInProperOrder(original) {
    for (const metadata of this.entityToSyncMetadatas) {
      const path = this.getTablePath(metadata);
      const table = (this.tables ?? this.queryRunner.loadedTables).find(
        (each) => this.getTablePath(each) === path,
      );
      for (const binding of [metadata, ...metadata.childEntityMetadatas].flatMap(bindingsOf)) {
        const existing = table?.findColumnByName(binding.column.databaseName);
        if (existing) {
          keepColumnType(binding, existing);
          existing.default = asDeclared(existing.default);
        }
        // Reached as `type: 'mysql'`, MariaDB seems to have a default on each generated column.
        for (const column of table?.columns ?? []) {
          if (column.asExpression && column.default === `'NULL'`) column.default = undefined;
        }
      }
    }
    const { driver } = dataSourceOf(this);
    if (adoptedDrivers.has(driver) && findDialect(driver)) adoptRunner(this.queryRunner);
    return original();
  },
});

/** TypeORM knows what MariaDB refuses in a generated column only where it is reached as `type: 'mariadb'`. */
export const columnSqlSeam = instanceSeam<{ buildCreateColumnSql(...args: unknown[]): string }>(
  'QueryRunner',
  {
    buildCreateColumnSql(original, ...args) {
      const sql = original(...args);
      const { refusesNullability } = findDialect(dataSourceOf(this).driver)?.json.generated ?? {};
      return refusesNullability ? sql.replace(/(?<=\) (?:STORED|VIRTUAL)) (?:NOT )?NULL/, '') : sql;
    },
  },
);

const adoptRunner = memoize((runner: object) => {
  applySeam(columnSqlSeam, runner);
  return runner;
});
