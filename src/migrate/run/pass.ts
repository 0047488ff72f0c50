import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { Storage } from '../../orm/metadata/storage';
import { type JsonIssue, misuse } from '../../support/errors';
import type { Dictionary } from '../../support/objects';
import type { Entry } from '../journal/entries';
import type { Connection } from '../sql/connection';
import { KeyWalk } from '../sql/key-walk';
import { RowFilter } from '../sql/row-filter';
import { rowIdOf, type RowKey, shardOf } from '../sql/row-keys';
import { type Row, Table } from '../sql/table';
import { readingFor, type Target } from '../target';
import type { MigrateOptions, MigrationReport } from '../types';
import { type Conversion, RowConversion, type RowOutcome } from './convert-row';
import { checkOptions } from './options';
import { Tally } from './report';

/** One walk over a column in keyset batches: what an audit and a migration have in common. */
export class Pass {
  private readonly tally: Tally;

  private constructor(
    readonly table: Table,
    private readonly conversion: Conversion,
    private readonly options: MigrateOptions,
    readonly name: string,
    readonly filter: RowFilter | undefined,
    private readonly others: OtherColumn[],
  ) {
    this.tally = new Tally(name, options.samples ?? 0);
  }

  static async over(
    connection: Connection,
    target: Target,
    options: MigrateOptions,
    { writes }: { writes: boolean },
  ): Promise<Pass> {
    checkOptions(options);
    const { type, options: column } = target;
    if (!type) {
      const remedy = 'declare it with @JsonColumn, or give the target a `type`';
      throw misuse('option', `${target.defaultName} has no type; ${remedy}`);
    }
    const table = await Table.open(connection, target.location, {
      ...column,
      others: target.metadata ? [] : options.select,
    });
    if (!target.isPrimaryKey) await new KeyWalk(connection, table).checkIsUnique();
    // A migration is how a strict column's legacy rows get clean, so it always repairs.
    const conversion = {
      type,
      table,
      expectsTidy: true,
      hashesMeaning: writes && table.storage.mayBecomeJsonb,
      validate: column.validate,
      ...readingFor(target, options),
      future: options.forType && new Storage(connection.dialect, { type: options.forType }),
    };
    const filter =
      options.where === undefined ? undefined : new RowFilter(table, target.metadata, options.where);
    await filter?.check(connection);
    const others = (options.select ?? []).map((name) => otherColumn(connection, target, name));
    return new Pass(table, conversion, options, options.name ?? target.defaultName, filter, others);
  }

  get transforms(): boolean {
    return this.options.transform != null;
  }

  /** Each shard looks at all keys, and takes its share of them. */
  get keysPerBatch(): number {
    return (this.options.batchSize ?? 500) * (this.options.shard?.count ?? 1);
  }

  get report(): MigrationReport {
    return this.tally.report;
  }

  /** This shard's next rows. `lastKey` is absent at the end of the table. */
  async rowsAfter(
    connection: Connection,
    after: RowKey | undefined,
    { size, locks }: { size: number; locks?: boolean },
  ): Promise<{ rows: Row[]; lastKey: RowKey | undefined }> {
    const { index, count } = this.options.shard ?? { index: 0, count: 1 };
    const keys = await new KeyWalk(connection, this.table).next(after, size);
    const own = count === 1 ? keys : keys.filter((key) => shardOf(rowIdOf(key), count) === index);
    const wanted = (await this.filter?.matching(connection, own)) ?? own;
    const others = this.others.map(({ column }) => column);
    return { rows: await this.table.read(connection, wanted, { locks, others }), lastKey: keys.at(-1) };
  }

  /** A row that the journal knows as transformed is cleaned again if need be, but never transformed twice. */
  async convert(
    rows: Row[],
    entries: Map<string, Entry> | undefined,
    { refused, yields }: { refused?: Map<string, JsonIssue>; yields?: boolean } = {},
  ): Promise<RowOutcome[]> {
    const { transform } = this.options;
    const outcomes: RowOutcome[] = [];
    for (const row of rows) {
      // Only between turns of the event loop does a statement that is under way get its answer.
      if (yields) await nextTurn();
      const conversion = new RowConversion(row, this.conversion);
      const issue = refused?.get(row.id);
      if (issue) conversion.fail([issue]);
      else if (!transform || entries?.get(row.id)?.isTransformed) conversion.clean();
      else {
        await conversion.transform((document) =>
          transform(document, this.table.show(row.key), this.othersOf(row)),
        );
      }
      outcomes.push(conversion.outcome);
    }
    return outcomes;
  }

  private othersOf({ others }: Row): Dictionary {
    return Object.fromEntries(this.others.map(({ name, valueOf }, index) => [name, valueOf(others[index])]));
  }

  /** Calls `nextBatch` until it has nothing more or the signal says stop. */
  async run(
    connection: Connection,
    from: RowKey | undefined,
    nextBatch: () => Promise<RowOutcome[] | undefined>,
  ): Promise<MigrationReport> {
    const { signal, pauseMs, onProgress, onFailure, shard } = this.options;
    const total = onProgress
      ? Math.ceil(
          (await (this.filter?.count(connection) ?? new KeyWalk(connection, this.table).count(from))) /
            (shard?.count ?? 1),
        )
      : 0;
    while (!signal?.aborted) {
      const outcomes = await nextBatch();
      if (!outcomes) return this.report;
      for (const outcome of outcomes) {
        const failure = this.tally.add(outcome, this.table.show(outcome.row.key));
        if (failure && onFailure) await onFailure(failure);
      }
      await onProgress?.({ ...structuredClone(this.report), total: Math.max(total, this.report.scanned) });
      // A synchronous driver never yields by itself, which would starve signals and the rest of the application.
      await (pauseMs ? sleep(pauseMs, undefined, { signal }).catch(() => undefined) : nextTurn());
    }
    this.report.stopped = true;
    return this.report;
  }
}

/** A column that the transform sees beside the document. */
interface OtherColumn {
  name: string;
  column: string;
  valueOf: (raw: unknown) => unknown;
}

function otherColumn({ driver }: Connection, { metadata }: Target, name: string): OtherColumn {
  if (!metadata) return { name, column: name, valueOf: (raw) => raw };
  const column = metadata.findColumnWithPropertyPathStrict(name) ?? metadata.findColumnWithDatabaseName(name);
  if (!column) {
    throw misuse('option', `select names "${name}", which is no column`, { entity: metadata.name });
  }
  return {
    name,
    column: column.databaseName,
    valueOf: (raw): unknown => driver.prepareHydratedValue(raw, column),
  };
}
