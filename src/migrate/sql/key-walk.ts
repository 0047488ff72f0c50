import type { Bind } from '../../dialect/json-functions';
import { chunksOf } from '../../support/collections';
import { misuse } from '../../support/errors';
import type { Connection } from './connection';
import { encodeRowKey, rowIdOf, type RowKey } from './row-keys';
import { ROWS_PER_STATEMENT, type Table } from './table';

/** Goes through a table's keys in the database's own order. `after` is the last key of the step before. */
export class KeyWalk {
  private readonly from: string;

  constructor(
    private readonly connection: Connection,
    private readonly table: Table,
  ) {
    this.from = `FROM ${table.names(connection).table}`;
  }

  /** A key that repeats would let one row's text overwrite another's. */
  async checkIsUnique(): Promise<void> {
    const { connection, from } = this;
    const { asGiven } = this.table.key;
    const list = asGiven.join(', ');
    const isBad = ['COUNT(*) > 1', ...asGiven.map((sql) => `${sql} IS NULL`)].join(' OR ');
    const [bad] = await connection.run(
      `SELECT ${list} ${from} GROUP BY ${list} HAVING ${isBad} ${connection.dialect.limit(1)}`,
    );
    if (bad) throw this.refusal('is not unique, or is NULL in some rows');
  }

  async count(after: RowKey | undefined): Promise<number> {
    const [row] = await this.connection.run(
      (bind) => `SELECT COUNT(*) AS total ${this.from} WHERE ${this.isLeft(after, bind)}`,
    );
    return Number(row?.total);
  }

  /** The next keys. One that does not find its row again is an error, since that row would be skipped. */
  async next(after: RowKey | undefined, limit: number): Promise<RowKey[]> {
    const keys = await this.list(after, limit);
    const lost = new Set((await this.withoutRow(keys, after)).map(rowIdOf));
    if (lost.size === 0) return keys;

    // Those that were only deleted meanwhile are not listed again.
    const suspects = (await this.list(after, limit)).filter((key) => lost.has(rowIdOf(key)));
    const [bad] = await this.withoutRow(suspects, after);
    if (!bad) return keys;
    const cause = `as when a number is rounded or the connection's character set is too narrow`;
    throw this.refusal(
      `has a value that arrives as ${encodeRowKey(bad)} and does not find its row again, ${cause}; name another key, or change the connection`,
    );
  }

  private list(after: RowKey | undefined, limit: number): Promise<RowKey[]> {
    const firstRows = `ORDER BY ${this.table.key.order} ${this.connection.dialect.limit(limit)}`;
    return this.keysWhere((bind) => `${this.isLeft(after, bind)} ${firstRows}`);
  }

  private async withoutRow(keys: RowKey[], after: RowKey | undefined): Promise<RowKey[]> {
    const lost: RowKey[] = [];
    for (const chunk of chunksOf(keys, ROWS_PER_STATEMENT)) {
      const found = await this.keysWhere(
        (bind) => `${this.table.key.isAmong(chunk, bind)} AND ${this.isLeft(after, bind)}`,
      );
      // Each row answers for one key, since two may arrive alike.
      const unclaimed = found.map(rowIdOf);
      for (const key of chunk) {
        const at = unclaimed.indexOf(rowIdOf(key));
        if (at < 0) lost.push(key);
        else unclaimed.splice(at, 1);
      }
    }
    return lost;
  }

  private async keysWhere(condition: (bind: Bind) => string): Promise<RowKey[]> {
    const { key } = this.table;
    const rows = await this.connection.run(
      (bind) => `SELECT ${key.selectList} ${this.from} WHERE ${condition(bind)}`,
    );
    return rows.map((row) => key.readFrom(row));
  }

  private isLeft(after: RowKey | undefined, bind: Bind): string {
    const { only } = this.table.location;
    const tests = [after ? this.table.key.isAfter(after, bind) : '1 = 1'];
    if (only) tests.push(`${this.connection.name(only.column)} IN (${only.values.map(bind).join(', ')})`);
    return tests.join(' AND ');
  }

  private refusal(problem: string): Error {
    const { keys, table } = this.table.location;
    return misuse('option', `the key (${keys.join(', ')}) of "${table}" ${problem}`);
  }
}
