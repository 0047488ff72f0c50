import type { Source } from '../codec/read-text';
import type { Bind } from '../dialect/dialect';
import { chunksOf } from '../support/collections';
import { misuse } from '../support/errors';
import type { Dictionary } from '../support/objects';
import { JOURNAL_FORMAT, type JournalTable, journalTable } from './journal-tables';
import { decodeKey, encodeKey, hashOf, type RowKey } from './row-keys';
import type { Session } from './session';
import { statementsOf } from './table';
import type { Location } from './target';

export interface MigrationRecord {
  location: Location;
  transformHash: string | null;
  isPruned: boolean;
}

/** How far one shard has come in its pass over the table. */
export interface Checkpoint {
  lastKey: RowKey | undefined;
  failed: number;
  isFinished: boolean;
}

/** What the journal knows of one row. Without `writtenHash`, the transform saw the row and nothing was written. */
export interface Entry {
  id: string;
  key: RowKey;
  original: Source | null;
  writtenHash: string | null;
  isTransformed: boolean;
}

/** Tells whether a row still holds what a migration wrote, byte for byte and whatever the collation. */
export function contentHash(source: Source | null): string {
  return source === null ? 'NULL' : hashOf(source);
}

/** The journal of one named migration, on one connection. */
export class Journal {
  constructor(
    private readonly session: Session,
    readonly name: string,
  ) {}

  async record(): Promise<MigrationRecord | undefined> {
    const [row] = await this.select('migrations', '*');
    if (!row) return undefined;
    if (Number(row.format_version) > JOURNAL_FORMAT) {
      throw misuse(
        'newer-version',
        `the journal of "${this.name}" was written by a newer typeorm-rich-json; upgrade it`,
      );
    }
    return {
      location: JSON.parse(row.location as string) as Location,
      transformHash: row.transform_hash as string | null,
      isPruned: Number(row.is_pruned) === 1,
    };
  }

  async register(location: Location): Promise<void> {
    await this.insertOnce('migrations', {
      format_version: JOURNAL_FORMAT,
      location: JSON.stringify(location),
      is_pruned: 0,
    });
  }

  async update(values: { transform_hash?: string | null; is_pruned?: number }): Promise<void> {
    await this.set('migrations', values);
  }

  /** Locking the checkpoint makes two workers on one shard take turns. */
  async lockCheckpoint(worker: string): Promise<Checkpoint | undefined> {
    const [row] = await this.select('checkpoints', '*', { worker: [worker] }, this.session.forUpdate);
    if (!row) return undefined;
    const lastKey = typeof row.last_key === 'string' ? decodeKey(row.last_key) : undefined;
    return { lastKey, failed: Number(row.failed), isFinished: Number(row.is_finished) === 1 };
  }

  async addCheckpoint(worker: string): Promise<void> {
    await this.insertOnce('checkpoints', { worker, failed: 0, is_finished: 0 });
  }

  async saveCheckpoint(worker: string, { lastKey, failed, isFinished }: Checkpoint): Promise<void> {
    const values = { last_key: lastKey ? encodeKey(lastKey) : null, failed, is_finished: Number(isFinished) };
    await this.set('checkpoints', values, { worker: [worker] });
  }

  async dropCheckpoints(): Promise<void> {
    await this.delete('checkpoints');
  }

  /** The entries of some rows, without their original text. */
  async entriesFor(ids: string[]): Promise<Map<string, Entry>> {
    const entries = new Map<string, Entry>();
    for (const chunk of chunksOf(ids, 1000)) {
      const rows = await this.select('entries', 'row_id, row_key, written_hash, is_transformed', {
        row_id: chunk,
      });
      for (const entry of rows.map(toEntry)) entries.set(entry.id, entry);
    }
    return entries;
  }

  async entriesAfter(id: string, limit: number, withOriginals: boolean): Promise<Entry[]> {
    const table = journalTable(this.session, 'entries');
    const rows = await this.session.run(
      (bind) =>
        `SELECT ${withOriginals ? '*' : 'row_id, row_key'} FROM ${table} WHERE name = ${bind(this.name)} AND row_id > ${bind(id)} ` +
        `ORDER BY row_id LIMIT ${limit} ${this.session.forUpdate}`,
    );
    return rows.map(toEntry);
  }

  async add(entries: Entry[]): Promise<void> {
    const columns = 'name, row_id, row_key, original, original_is_text, written_hash, is_transformed';
    for (const chunk of statementsOf(entries, ({ original }) => original)) {
      await this.session.run((bind) => {
        const rows = chunk.map(({ id, key, original, writtenHash, isTransformed }) => {
          const bytes = original === null ? null : Buffer.from(original);
          const [isText, transformed] = [typeof original === 'string', isTransformed].map(Number);
          return `(${[this.name, id, encodeKey(key), bytes].map(bind).join(', ')}, ${isText}, ${bind(writtenHash)}, ${transformed})`;
        });
        return `INSERT INTO ${journalTable(this.session, 'entries')} (${columns}) VALUES ${rows.join(', ')}`;
      });
    }
  }

  /** Notes a further step on a row, and keeps the original text from before the first. */
  async amend({ id, writtenHash, isTransformed }: Entry): Promise<void> {
    await this.set(
      'entries',
      { written_hash: writtenHash, is_transformed: Number(isTransformed) },
      { row_id: [id] },
    );
  }

  async remove(ids: string[]): Promise<void> {
    for (const chunk of chunksOf(ids, 1000)) await this.delete('entries', { row_id: chunk });
  }

  private select(table: JournalTable, columns: string, filter?: Filter, lock = ''): Promise<Dictionary[]> {
    return this.session.run(
      (bind) =>
        `SELECT ${columns} FROM ${journalTable(this.session, table)} ${this.where(bind, filter)} ${lock}`,
    );
  }

  private set(table: JournalTable, values: Dictionary, filter?: Filter): Promise<unknown> {
    return this.session.run((bind) => {
      const assignments = Object.entries(values).map(([column, value]) => `${column} = ${bind(value)}`);
      return `UPDATE ${journalTable(this.session, table)} SET ${assignments.join(', ')} ${this.where(bind, filter)}`;
    });
  }

  private delete(table: JournalTable, filter?: Filter): Promise<unknown> {
    return this.session.run(
      (bind) => `DELETE FROM ${journalTable(this.session, table)} ${this.where(bind, filter)}`,
    );
  }

  private insertOnce(table: JournalTable, values: Dictionary): Promise<unknown> {
    const row = { name: this.name, ...values };
    return this.session.run(
      (bind) =>
        `INSERT INTO ${journalTable(this.session, table)} (${Object.keys(row).join(', ')}) ` +
        `VALUES (${Object.values(row).map(bind).join(', ')}) ${this.session.dialect.skipExisting('name')}`,
    );
  }

  private where(bind: Bind, filter: Filter = {}): string {
    const tests = Object.entries({ name: [this.name], ...filter }).map(
      ([column, values]) => `${column} IN (${values.map(bind).join(', ')})`,
    );
    return `WHERE ${tests.join(' AND ')}`;
  }
}

type Filter = Record<string, string[]>;

function toEntry(row: Dictionary): Entry {
  const bytes = ArrayBuffer.isView(row.original) ? Buffer.from(row.original as Uint8Array) : null;
  return {
    id: row.row_id as string,
    key: decodeKey(row.row_key as string),
    original: bytes && Number(row.original_is_text) === 1 ? bytes.toString() : bytes,
    writtenHash: (row.written_hash as string | undefined) ?? null,
    isTransformed: Number(row.is_transformed) === 1,
  };
}
