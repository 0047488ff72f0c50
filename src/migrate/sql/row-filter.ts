import type { EntityMetadata, ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import { isVague, withOwnOperators } from '../../orm/query/user-where';
import { chunksOf } from '../../support/collections';
import { misuse } from '../../support/errors';
import { hashOf } from '../../support/hash';
import { type Dictionary, isObject } from '../../support/objects';
import type { MigrateOptions } from '../types';
import type { Connection } from './connection';
import { rowIdOf, type RowKey } from './row-keys';
import { ROWS_PER_STATEMENT, type Table } from './table';
import type { TableKey } from './table-key';

/** The `where` of a migration. TypeORM turns it into SQL, in a query of its own. */
export class RowFilter {
  /** Tells one filter's checkpoints from another's. */
  readonly name: string;

  constructor(
    private readonly table: Table,
    private readonly metadata: EntityMetadata | undefined,
    private readonly where: NonNullable<MigrateOptions['where']>,
  ) {
    if (typeof where === 'string' ? where.trim() === '' : !isObject(where) || isVague(where)) {
      throw misuse(
        'option',
        'where needs SQL, or a condition with no empty, undefined or null part; use IsNull() for null',
      );
    }
    this.name = hashOf(
      JSON.stringify(where, (_key, part: unknown) =>
        typeof part === 'bigint' || typeof part === 'function' ? String(part) : part,
      ),
    ).slice(0, 16);
  }

  async matching(connection: Connection, keys: RowKey[]): Promise<RowKey[]> {
    const matches: RowKey[] = [];
    for (const chunk of chunksOf(keys, ROWS_PER_STATEMENT)) {
      const { query, key } = this.queryOn(connection);
      let count = 0;
      const bind = (value: unknown): string => {
        query.setParameter(`json_key${++count}`, value);
        return `:json_key${count}`;
      };
      query.select([]).andWhere(key.isAmong(chunk, bind));
      for (const [sql, alias] of key.selections) query.addSelect(sql, alias);
      const found = new Set((await query.getRawMany<Dictionary>()).map((row) => rowIdOf(key.readFrom(row))));
      matches.push(...chunk.filter((each) => found.has(rowIdOf(each))));
    }
    return matches;
  }

  /** Has the database read the condition, so that a mistake in it leaves no unfinished run in the journal. */
  async check(connection: Connection): Promise<void> {
    await this.queryOn(connection).query.select('1', 'found').andWhere('0 = 1').getRawMany();
  }

  async count(connection: Connection): Promise<number> {
    return Number(
      (await this.queryOn(connection).query.select('COUNT(*)', 'total').getRawOne<Dictionary>())?.total,
    );
  }

  private queryOn(connection: Connection): { query: SelectQueryBuilder<ObjectLiteral>; key: TableKey } {
    const { metadata, where, table } = this;
    const alias = table.location.table.split('.').at(-1) ?? '';
    const { table: name } = table.names(connection);
    const key = table.key.under(connection.name(alias));
    const { manager } = connection.runner;
    if (metadata && typeof where !== 'string') {
      const query = manager
        .createQueryBuilder<ObjectLiteral>(metadata.target, alias)
        .setFindOptions({ where: withOwnOperators(where), withDeleted: true, loadEagerRelations: false });
      return { query: query.cache(false), key };
    }
    // As a subquery, the table is not taken for the entity that may have its name.
    const query = manager
      .createQueryBuilder()
      .from<ObjectLiteral>(`(SELECT * FROM ${name})`, alias)
      .cache(false);
    // The line break ends a comment.
    if (typeof where === 'string') return { query: query.where(`(${where}\n)`), key };
    const escaped = (part: object): Dictionary =>
      Object.fromEntries(Object.entries(part).map(([column, value]) => [connection.name(column), value]));
    query.expressionMap.aliasNamePrefixingEnabled = false;
    return { query: query.where([where].flat().map(escaped)), key };
  }
}
