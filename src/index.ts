/**
 * Rich, lazy, change-tracked JSON columns for TypeORM.
 * @packageDocumentation
 */
import { entityKnowledge } from './orm/entity-fields';
import { hooks } from './schema/registry';

hooks.entities = entityKnowledge;

export * from './core';

export type { JsonColumnOptions } from './orm/column-spec';
export { JsonColumn, jsonColumn, JsonPathColumn, type JsonPathColumnOptions } from './orm/json-column';
export { jsonTransformer, type JsonTransformerOptions } from './orm/json-transformer';
export { changesOf, isDirty, isParsed, rawJson, revert } from './orm/tracking';

export { jsonPath } from './orm/json-sql';
export { updateJson } from './orm/update-json';

export { auditJson } from './migrate/audit';
export { inferModel } from './migrate/infer';
export { migrateJson } from './migrate/migrate';
export { pruneJson, rollbackJson } from './migrate/rollback';
export type {
  MigrateOptions,
  MigrationReport,
  MigrationTarget,
  RollbackReport,
  RowFailure,
} from './migrate/types';
