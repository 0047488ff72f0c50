import { setTimeout as sleep } from 'node:timers/promises';
import type { DataSource, Driver, QueryRunner, Table } from 'typeorm';
import type { Dialect } from '../../dialect/dialect';
import { requireDialect } from '../../dialect/dialects';
import type { Bind } from '../../dialect/json-functions';
import { escapeTable } from '../../orm/connection/row-lock';
import { atomically } from '../../orm/connection/transactions';
import { dataSourceOf } from '../../orm/internals/typeorm-versions';
import { type Dictionary, isObject } from '../../support/objects';

/** A DataSource, or a QueryRunner whose transaction is to be used. */
export type Database = DataSource | QueryRunner;

const ATTEMPTS = 5;

/** One connection, and SQL in its dialect. */
export class Connection {
  readonly dataSource: DataSource;
  readonly dialect: Dialect;
  readonly driver: Driver;

  constructor(readonly runner: QueryRunner) {
    this.dataSource = dataSourceOf(runner);
    this.driver = this.dataSource.driver;
    this.dialect = requireDialect(this.driver, 'Migrating JSON');
  }

  static async on<T>(database: Database, work: (connection: Connection) => Promise<T>): Promise<T> {
    const runner = 'createQueryRunner' in database ? database.createQueryRunner() : database;
    try {
      return await work(new Connection(runner));
    } finally {
      if (runner !== database) await runner.release();
    }
  }

  /** Runs a statement. Values are bound in the order in which `write` uses them. */
  async run<Row = Dictionary>(write: string | ((bind: Bind) => string)): Promise<Row[]> {
    const parameters: unknown[] = [];
    const bind: Bind = (value) => this.driver.createParameter('value', parameters.push(value) - 1);
    const sql = typeof write === 'string' ? write : write(bind);
    return (await this.runner.query(sql, parameters)) as Row[];
  }

  /** Runs `work` all or nothing. In a transaction of its own, it is tried again after a deadlock or a lock timeout. */
  async transaction<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    const isolation = this.dialect.rowLock && 'READ COMMITTED';
    const attempts = this.runner.isTransactionActive ? 1 : ATTEMPTS;
    for (let attempt = 1; ; attempt++) {
      try {
        return await atomically(this.runner, () => work(this), isolation);
      } catch (error) {
        const isTransient = isObject(error) && this.dialect.transientErrors.test(String(error.code));
        if (attempt >= attempts || !isTransient) throw error;
        await sleep(50 * attempt);
      }
    }
  }

  /** TypeORM looks up each generated column in a table of its own, which a database that it did not make lacks. */
  async describe(path: string): Promise<Table | undefined> {
    const { runner, driver } = this;
    const { metadataTableName: notes, options } = this.dataSource;
    const { schema, database } = options as { schema?: string; database?: string };
    if (await runner.hasTable(driver.buildTableName(notes, schema, database))) {
      return runner.getTable(path);
    }
    const query = (sql: string, ...rest: []): Promise<unknown> =>
      sql.includes(this.name(notes)) ? Promise.resolve([]) : runner.query(sql, ...rest);
    return (Object.create(runner, { query: { value: query } }) as QueryRunner).getTable(path);
  }

  name(identifier: string): string {
    return this.driver.escape(identifier);
  }

  tableName(path: string): string {
    return escapeTable(this.driver, path);
  }

  /** Locks the rows that a SELECT reads, where rows can be locked. */
  get forUpdate(): string {
    return this.dialect.rowLock?.clause ?? '';
  }
}
