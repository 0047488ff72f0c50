import type { Segment } from '../support/path';
import type { Bind, JsonFunctions } from './json-functions';

/** The properties that TypeORM copies from a driver's error. */
export interface DriverError {
  driverError?: unknown;
  code?: unknown;
  severity?: unknown;
  sqlState?: unknown;
  fatal?: unknown;
}

export interface PlacedDouble {
  steps: readonly Segment[];
  value: number;
}

export interface KeyColumn {
  /** The column in a form that sorts as it compares. */
  sortable: string;
  /** Binds a value that the column gave, so that it compares exactly. */
  operand: (value: unknown, bind: Bind) => string;
  /** The column in a form that is equal in two rows if the driver's values may be. */
  asGiven: string;
}

export interface ConnectionStatus {
  isInTransaction: boolean;
  autocommits: boolean;
}

/** An aborted transaction stays open, and can only roll back. */
export type Refusal = 'statement undone' | 'transaction aborted' | 'transaction undone';

/**
 * What differs between databases. Arguments called `sql` are SQL expressions, and `type` is a column type.
 * Keywords are upper case, and literals hold no `?`, because TypeORM and the drivers rewrite SQL by pattern.
 */
export interface Dialect {
  readonly textType: string;
  readonly bytesType: string;
  /** The type of the journal's keys, which must compare byte for byte. */
  readonly exactKeyType: string;
  /** Creates a table that has transactions and compares its text exactly, unless it exists. */
  createTable(name: string, columns: string, key: string): string;
  /** Ends a sorted SELECT so that it gives its first rows. */
  limit(count: number): string;
  /** Matches the driver's codes for a deadlock or a lock wait that timed out, after which a retry may work. */
  readonly transientErrors: RegExp;
  /** Matches the driver's codes for a refusal that no row is to blame for, such as a missing right or a full disk. */
  readonly generalErrors: RegExp;
  /** Selects, as `size`, the most bytes that a statement may have. A longer one would end the connection. */
  readonly statementLimit?: string;
  /** Where a connection's character set may be too narrow: how to select text as UTF-8 bytes, and to send it so. */
  readonly viaBytes?: { select(sql: string): string; store(placeholder: string): string };
  /** Whether a column can be altered into a type that respells its documents. */
  readonly respellsOnAlter?: boolean;
  /** Starts an UPDATE that no conflict clause of the table can turn into deleting another row. Default `UPDATE`. */
  readonly plainUpdate?: string;
  /** Ends an INSERT so that it skips a row whose key exists. `column` is one of the key's. */
  skipExisting(column: string): string;
  /** How to lock rows. Without it, the database has one writer at a time and a process has one connection. */
  readonly rowLock?: {
    readonly mode: 'pessimistic_write' | 'for_no_key_update';
    readonly clause: string;
    readonly namesTables: boolean;
  };
  /** Without row locks: a statement that changes nothing, and takes the lock on the whole database. */
  lockDatabase?(table: string, column: string): string;
  /** What the database's refusal of a statement did. An error from elsewhere, such as a lost connection, gives nothing. */
  effectOf(error: DriverError): Refusal | undefined;
  /** Matches the driver's code for a deadlock, where there are any. */
  readonly deadlockError?: RegExp;
  /** Whether, by default, a plain SELECT in a transaction sees an older snapshot than a locking one. */
  readonly readsSnapshot?: boolean;
  /** Whether DDL, and a second BEGIN, commit the open transaction. */
  readonly ddlCommits: boolean;
  /** Where transactions begin and end unasked: the status in an answer without rows, and a statement that only gets one. */
  readonly status?: { readonly statement: string; readFrom(answer: unknown): ConnectionStatus | undefined };
  /** Whether the driver parses a column that the server calls JSON, whatever an entity declares it as. */
  readonly driverParsesJson: boolean;
  /** Whether RETURNING gives a json column already parsed, so that a string from it is a JSON string. */
  readonly returnsParsedJson: boolean;

  /** Reads any column as text, so that the driver neither parses nor rounds it. */
  asText(sql: string, type: string): string;
  /** A cheaper `asText`, where the text is only to be handed to the driver. */
  selectAsText?(sql: string): string;
  /** What a column of this type needs, beyond its name and a bound value, to serve as a key. */
  keyColumn?(sql: string, type: string): Partial<KeyColumn>;
  /** Whether text or bytes in SQL are exactly these, whatever the collation. */
  isExactly(sql: string, content: string | Uint8Array, bind: Bind): string;
  /** The expression that stores text in a column. */
  fromText(placeholder: string, type: string): string;
  /** The size in bytes of a column's text, where the database lets text hold bytes that are not valid. */
  uncheckedSize?(sql: string): string;
  /** Whether a column's text starts with a byte-order mark, where a driver may take that off. */
  startsWithMark?(sql: string): string;
  /** The most bytes that a column type holds, if the database might cut a longer value. */
  capacity(type: string): number | undefined;
  /** Matches the characters that the database's JSON functions refuse. */
  refusedCharacters(type: string): RegExp | undefined;
  /**
   * Where a json column keeps a number as a double, unless it is an integer of 64 bits: the expression for a document
   * in which these places hold exactly these doubles.
   */
  withDoubles?(this: void, sql: string, doubles: PlacedDouble[], bind: Bind): string;

  /** Whether ONLY_FULL_GROUP_BY may fail to recognise a selected expression, unless GROUP BY has its alias. */
  readonly groupsByAlias?: boolean;
  /** Whether a column of this type takes a default only as an expression in parentheses. */
  refusesLiteralDefault?(type: string): boolean;
  /** Whether a backslash in a string literal starts an escape. */
  readonly hasBackslashEscapes?: boolean;
  readonly json: JsonFunctions;
}
