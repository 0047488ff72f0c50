import type { Dialect } from '../../dialect/dialect';
import { type JsonIssue, messageOf } from '../../support/errors';
import { isObject } from '../../support/objects';
import type { Connection } from './connection';

/** Takes back a batch in which some rows did not come out right. */
export class RowsRefused extends Error {
  constructor(
    readonly ids: string[],
    message: string,
  ) {
    super(message);
  }
}

/**
 * Runs batches so that a row which the database refuses fails alone. A refused batch is taken back and tried in halves.
 * Savepoints would not do, since a deferred constraint speaks only at the commit.
 */
export class Batches {
  /** How many rows the next batch may have. */
  size: number;
  /** The rows that the next attempt must leave as they are. */
  readonly refused = new Map<string, JsonIssue>();
  private writing: string[] = [];

  constructor(private readonly fullSize: number) {
    this.size = fullSize;
  }

  /** Names further rows that the running batch goes on to write. */
  willWrite(ids: string[]): void {
    this.writing = this.writing.concat(ids);
  }

  async run<T>(connection: Connection, batch: (inside: Connection) => Promise<T>): Promise<T> {
    for (;;) {
      this.writing = [];
      try {
        const result = await connection.transaction(batch);
        this.size = Math.min(this.size * 2, this.fullSize);
        this.refused.clear();
        return result;
      } catch (error) {
        this.narrow(error, connection.dialect);
      }
    }
  }

  private narrow(error: unknown, dialect: Dialect): void {
    const { writing } = this;
    if (!(error instanceof RowsRefused) && (writing.length === 0 || !isAboutRows(error, dialect))) {
      throw error;
    }
    const blamed = error instanceof RowsRefused ? error.ids : writing.length === 1 ? writing : [];
    const message =
      error instanceof RowsRefused ? error.message : `the database refused the row: ${messageOf(error)}`;
    for (const id of blamed) this.refused.set(id, { path: '', code: 'refused', message });
    if (blamed.length === 0) this.size = Math.ceil(this.size / 2);
  }
}

function isAboutRows(error: unknown, dialect: Dialect): boolean {
  if (!isObject(error) || !dialect.effectOf(error)) return false;
  return !dialect.transientErrors.test(String(error.code)) && !dialect.generalErrors.test(String(error.code));
}

export const TOO_LARGE: JsonIssue = {
  path: '',
  code: 'too-long',
  message: 'the row is too large for one statement; raise max_allowed_packet to twice its size',
};
