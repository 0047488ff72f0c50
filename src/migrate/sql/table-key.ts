import type { Dialect, KeyColumn } from '../../dialect/dialect';
import type { Bind } from '../../dialect/json-functions';
import type { Dictionary } from '../../support/objects';
import { keyPartOf, type RowKey } from './row-keys';

interface NamedColumn {
  sql: string;
  type: string;
}

/** The SQL that selects, sorts and finds a table's rows by their key. */
export class TableKey {
  private readonly parts: (NamedColumn & KeyColumn)[];

  constructor(
    private readonly dialect: Dialect,
    columns: NamedColumn[],
  ) {
    this.parts = columns.map(({ sql, type }) => ({
      sql,
      type,
      sortable: sql,
      asGiven: sql,
      operand: (value, bind) => bind(value),
      ...dialect.keyColumn?.(sql, type),
    }));
  }

  /** The same key in a query that gives the table an alias. */
  under(alias: string): TableKey {
    return new TableKey(
      this.dialect,
      this.parts.map(({ sql, type }) => ({ sql: `${alias}.${sql}`, type })),
    );
  }

  get columns(): string[] {
    return this.parts.map(({ sql }) => sql);
  }

  /** The order that `isAfter` follows. */
  get order(): string {
    return this.parts.map(({ sortable }) => sortable).join(', ');
  }

  /** What to select for `readFrom`. */
  get selections(): [sql: string, alias: string][] {
    return this.columns.flatMap((sql, index) => [
      [sql, `json_key_${index}`],
      [this.dialect.asText(sql, ''), `json_key_text_${index}`],
    ]);
  }

  get selectList(): string {
    return this.selections.map(([sql, alias]) => `${sql} AS ${alias}`).join(', ');
  }

  readFrom(row: Dictionary): RowKey {
    return this.parts.map((_, index) => keyPartOf(row[`json_key_${index}`], row[`json_key_text_${index}`]));
  }

  get asGiven(): string[] {
    return this.parts.map(({ asGiven }) => asGiven);
  }

  is(key: RowKey, bind: Bind): string {
    return this.parts.map(({ sql, operand }, index) => `${sql} = ${operand(key[index], bind)}`).join(' AND ');
  }

  isAmong(keys: RowKey[], bind: Bind): string {
    const [first, second] = this.parts;
    if (!first || second) return `(${keys.map((key) => `(${this.is(key, bind)})`).join(' OR ')})`;
    return `${first.sql} IN (${keys.map(([value]) => first.operand(value, bind)).join(', ')})`;
  }

  isAfter(key: RowKey, bind: Bind): string {
    const [first] = this.parts;
    // The second test implies this one, which lets MySQL use the index.
    const start = `${first?.sortable} >= ${first?.operand(key[0], bind)}`;
    const operands = this.parts.map(({ operand }, index) => operand(key[index], bind));
    return `${start} AND (${this.order}) > (${operands.join(', ')})`;
  }
}
