import type { EntityMetadata, ObjectLiteral, QueryBuilder, QueryRunner } from 'typeorm';
import type { Dictionary } from '../../support/objects';
import { sideTable } from '../../support/side-table';
import { Outcome } from '../connection/outcome';
import { sessionOf } from '../connection/sessions';
import { type Binding, bindingFor, type ColumnMetadata } from '../metadata/binding';
import { rowKeyOf } from '../metadata/row-key';
import { PlannedWrite } from '../save/planned-write';
import { hasValue, trackedBehind, trackedOn } from '../tracking/properties';
import { withAccess } from './column-access';
import { dataSourceOf } from './typeorm-versions';

/** An insert or update builder. */
export interface Statement extends Pick<QueryBuilder<ObjectLiteral>, 'expressionMap' | 'escape'> {
  queryRunner: QueryRunner | undefined;
  createParameter(value: unknown): string;
}

/** A statement that is being executed, as opposed to one whose SQL is only being looked at. */
export interface Execution {
  outcome: Outcome;
  needsRow: boolean;
  /** What to do once it has succeeded. */
  afterwards: (() => void)[];
}

const executions = sideTable<Execution, Statement>();

export const executionOf = (statement: Statement): Execution | undefined => executions.get(statement);

/** Executes a statement with an outcome, which the writes in it record. */
export async function execute<T>(
  statement: Statement,
  original: () => Promise<T>,
  { needsRow = false } = {},
): Promise<T> {
  const given = statement.queryRunner;
  // TypeORM would make a runner where we could not see it.
  const runner = (statement.queryRunner = given ?? dataSourceOf(statement).createQueryRunner());
  const execution: Execution = { outcome: new Outcome(sessionOf(runner)), needsRow, afterwards: [] };
  executions.set(statement, execution);
  try {
    // `upsert` gets here before it first yields, and listeners must see real values.
    const result = await withAccess(undefined, original);
    for (const step of execution.afterwards) step();
    return result;
  } finally {
    if (execution.outcome.status === 'sent') execution.outcome.become('undone');
    executions.set(statement, undefined);
    statement.queryRunner = given;
    if (!given) await runner.release();
  }
}

/** Builds a statement's SQL, which TypeORM then sends without yielding. */
export function buildSql(
  statement: Statement,
  build: () => string,
  parameterOf: (binding: Binding, values: object) => unknown,
): string {
  const metadata = metadataOf(statement);
  const bind = (value: unknown): string => statement.createParameter(value);
  const get = (column: ColumnMetadata, values: object): unknown => {
    const binding = bindingFor(metadata, column);
    const parameter = binding && parameterOf(binding, values);
    const correct = binding?.storage.correctionFor(parameter);
    // TypeORM takes a function for SQL.
    return correct ? () => correct(bind(parameter), bind) : parameter;
  };
  const sql = withAccess({ get }, build);
  const execution = executionOf(statement);
  execution?.outcome.session.expect(execution.outcome, execution);
  return sql;
}

/** The parameter for a column's value in a statement that may reach any rows. */
export function parameterFor(statement: Statement, binding: Binding, values: object): unknown {
  const { property, metadata } = binding;
  const holder = binding.holderOf(values);
  if (!holder || !hasValue(holder, binding) || isSql(holder, property)) return holder?.[property];
  const outcome = executionOf(statement)?.outcome;
  const tracked = trackedBehind(holder, property);
  if (!tracked) {
    const value = holder[property];
    if (!(value instanceof PlannedWrite)) {
      return PlannedWrite.of(binding, value, rowKeyOf(metadata, values)).parameter;
    }
    // A save has prepared its own.
    if (outcome) value.record(outcome, 'this row');
    return value.parameter;
  }

  const { baseline } = tracked;
  const row = rowKeyOf(metadata, values);
  const isDirty = tracked.isDirty();
  const write = new PlannedWrite(binding, tracked, undefined, row).prepare({ isDirty });
  const isUpdate = statement.expressionMap.queryType === 'update';
  const mayReachItsRow =
    baseline?.compareWithRow(binding, [isUpdate ? baseline.row : (row ?? baseline.row)]) !== 'different';
  if (outcome && baseline && isDirty && mayReachItsRow) {
    write.noteRow(baseline.row);
    write.record(outcome, 'some rows');
  }
  return write.parameter;
}

export function isSql(holder: Dictionary, property: string): boolean {
  return trackedOn(holder, property)?.isParsed !== false && typeof holder[property] === 'function';
}

export function metadataOf({ expressionMap: { mainAlias } }: Statement): EntityMetadata | undefined {
  return mainAlias?.hasMetadata ? mainAlias.metadata : undefined;
}
