import { parseEmbedded } from '../../codec/read/container-repairs';
import { parseSource, type Source } from '../../codec/read/read-text';
import type { ParseOptions, StoredReader } from '../../codec/read/stored-reader';
import { invalidEncoding } from '../../codec/text/bytes-to-text';
import { parseIfTidy, parseNatively } from '../../codec/text/json-text';
import { EncodedValue } from '../../codec/write/encoded-value';
import type { Storage } from '../../orm/metadata/storage';
import { UNTYPED } from '../../schema/containers';
import type { StandardSchema } from '../../schema/standard-schema';
import type { Type } from '../../schema/types';
import { JsonError, type JsonIssue, messageOf } from '../../support/errors';
import { ExactNumber } from '../../support/exact-number';
import { LentJson, LOST_DIGITS } from '../../support/user-code';
import { mayEncodeVariously, STORED_JSON } from '../../update/compare/equality';
import { carryOver } from '../../update/concurrent/carry-over';
import { meaningHashOf } from '../journal/hashes';
import { TOO_LARGE } from '../sql/batches';
import type { Row, Table } from '../sql/table';
import { AuditReader, type Findings } from './audit-reader';

export interface Conversion extends Pick<ParseOptions, 'assume' | 'limits' | 'decodeLegacy'> {
  type: Type;
  validate: boolean | StandardSchema | undefined;
  table: Table;
  /** The type that the column is to get, which must be able to hold every row. */
  future: Storage | undefined;
  /** Whether what is written goes into a journal, and its column may later become jsonb. */
  hashesMeaning: boolean;
  /** Whether the last row was clean. Where it was not, `JSON.parse` is not tried, since its errors cost time and memory. */
  expectsTidy: boolean;
}

/** What a row needs, and what was seen in it. */
export interface RowOutcome extends Pick<Findings, 'versions' | 'unknownKeys'> {
  row: Row;
  /** What to store. Absent if the row is clean or has failed. */
  rewrite?: { source: string | Buffer | null; meaningHash: string | undefined };
  issues?: JsonIssue[];
  /** Why it is rewritten, and which of those steps lose something. */
  repairs: Iterable<string>;
  losses: Iterable<string>;
}

/** Works out what one row is to hold. It writes nothing. */
export class RowConversion {
  readonly outcome: RowOutcome;
  private readonly reader: AuditReader;
  private stored: unknown;

  constructor(
    private readonly row: Row,
    private readonly conversion: Conversion,
  ) {
    this.reader = new AuditReader(conversion);
    const { versions, unknownKeys } = this.reader.findings;
    this.outcome = { row, repairs: [], losses: [], versions, unknownKeys };
  }

  clean(): void {
    try {
      if (this.parse()) this.rewrite(this.stored);
    } catch (error) {
      this.failWith(error);
    }
  }

  async transform(transform: (document: unknown) => unknown): Promise<void> {
    try {
      if (this.parse()) this.rewrite(await this.transformed(transform));
    } catch (error) {
      this.failWith(error);
    }
  }

  fail(issues: JsonIssue[]): void {
    this.outcome.issues = issues;
    this.conversion.expectsTidy = false;
  }

  /** A constructor, a rule or the transform may throw anything, and one row must not end the run. */
  private failWith(error: unknown): void {
    if (error instanceof JsonError && error.issues[0]?.code === 'option') throw error;
    this.fail(
      error instanceof JsonError ? error.issues : [{ path: '', code: 'threw', message: messageOf(error) }],
    );
  }

  /** False if the row is NULL. */
  private parse(): boolean {
    const { row, reader, conversion } = this;
    const { storage } = conversion.table;
    if (row.source === null) return false;
    if (row.isGarbled) throw invalidEncoding();
    if (typeof row.source !== 'string' && !storage.isBinary) reader.noteRepair('bytes');
    const source = textOfRow(storage, row.source, reader);
    const triesTidy = conversion.expectsTidy && !conversion.decodeLegacy;
    this.stored =
      (triesTidy ? parseIfTidy(source, reader.trail.limits) : undefined) ??
      parseSource(source, reader, conversion.type);
    conversion.expectsTidy = !reader.repairs;
    return true;
  }

  private async transformed(transform: (document: unknown) => unknown): Promise<unknown> {
    const { stored } = this;
    const reader: AuditReader = this.reader;
    const { shape } = this.conversion.type;
    const isWrapped = typeof stored === 'string' && shape !== 'leaf' && shape !== 'any' && shape !== 'choice';
    const inner = isWrapped
      ? parseEmbedded(stored, reader.trail.limits, (code) => reader.noteRepair(code))
      : undefined;
    if (inner !== undefined) reader.noteRepair('encoded-twice');
    const given = inner === undefined ? stored : inner;
    if (given === null) return null;

    const lent = new LentJson(given);
    let result: unknown;
    try {
      result = await transform(lent.value);
    } catch (error) {
      reader.trail.abort('transform', `the transform threw: ${messageOf(error)}`);
    }
    const { json } =
      lent.takeBack(result === undefined ? lent.value : result) ??
      reader.trail.abort('precision', `the transform ${LOST_DIGITS}`);
    if (!STORED_JSON.same(UNTYPED, given, json)) reader.findings.reasons.add('transform');
    return json;
  }

  private rewrite(document: unknown): void {
    const { reader, row, outcome } = this;
    const { type, table, limits, validate, future, hashesMeaning } = this.conversion;
    const value = reader.read(type, document);
    reader.trail.throwIfFailed();
    if (reader.repairs?.has('duplicate-key')) {
      reader.trail.abort('duplicate-key', 'an object has the same key twice, and a rewrite would drop one');
    }
    const encoded = new EncodedValue(type, value, limits);
    // A number gets its digits back from the object or array around it, and this one has none.
    if (document instanceof ExactNumber && encoded.json === +document) {
      encoded.amend(() => document, { addsExactNumbers: true });
    }
    if (mayEncodeVariously(type)) {
      carryOver(type, { json: document, hasExactNumbers: encoded.hasExactNumbers }, encoded);
    }
    const text = encoded.validText(validate);
    future?.parameterFor(text, { type, json: encoded.json });
    if (future && encoded.hasExactNumbers && overflowsNumeric(text)) {
      reader.trail.abort('unstorable', 'a number has more digits before or after its point than jsonb holds');
    }
    if (!reader.repairs && STORED_JSON.same(UNTYPED, this.stored, encoded.json)) return;

    const source =
      value === null && table.isNullable
        ? null
        : table.storage.parameterFor(text, { type, json: encoded.json });
    if (!table.canSend(row.source) || !table.canSend(source)) return this.fail([TOO_LARGE]);
    const meaningHash = hashesMeaning && typeof source === 'string' ? meaningHashOf(encoded.json) : undefined;
    Object.assign(outcome, { rewrite: { source, meaningHash } }, reader.explain());
  }
}

/** PostgreSQL's numbers have up to 131,072 digits before the point, and 16,383 after it. */
function overflowsNumeric(text: string): boolean {
  return [...text.matchAll(/"(?:[^"\\]|\\.)*"|(\d+)(?:\.(\d+))?(?:e([+-]?\d+))?/gi)].some(
    ([, whole = '', fraction = '', exponent = 0]) =>
      whole.length + Number(exponent) > 131_072 || fraction.length - Number(exponent) > 16_383,
  );
}

/** A row that was written before its column had a transformer is plain JSON, and has yet to go through it. */
export function textOfRow({ transformer }: Storage, source: Source, reader: StoredReader): Source {
  if (!transformer) return source;
  const plain = Buffer.from(source).toString();
  const isPlain = /^\s*[[{]/.test(plain) && parseNatively(plain) !== undefined;
  let text = source;
  try {
    text = transformer.from(source);
  } catch (error) {
    if (!isPlain) throw error;
  }
  const wasPassedOn = Buffer.from(text).toString() === plain;
  if (wasPassedOn && Buffer.from(transformer.to(plain)).toString() !== plain) {
    reader.noteRepair('untransformed');
  }
  return text;
}
