import { isUint8Array } from 'node:util/types';
import { readText, type Source } from '../../codec/read/read-text';
import { readBufferJson } from '../../schema/leaves/bytes';
import { JsonParseError, locate } from '../../support/errors';
import type { Binding } from '../metadata/binding';
import { keyText } from '../metadata/row-key';

/** What a row's column held, as far as an entity knows. Changes are measured against it. */
export class Baseline {
  /** The source as the writer would write it, with its defaults and repairs. `undefined` until it is needed. */
  json: unknown;

  constructor(
    readonly binding: Binding,
    readonly row: unknown,
    readonly source: Source | null,
  ) {}

  /** @throws JsonParseError */
  read(): unknown {
    const { binding, source } = this;
    if (source === null) return null;
    const { type, options } = binding.spec;
    try {
      const { value, hasFilledIn } = readText(type, source, options);
      // An initialiser such as `new Date()` gives something else next time, so its result is noted now.
      return hasFilledIn ? this.readsAs(value) : value;
    } catch (error) {
      throw error instanceof JsonParseError ? locate(error, binding.whereabouts(this.row)) : error;
    }
  }

  /** The same row and source, for another entity, which will read them for itself. */
  copy(): Baseline {
    return new Baseline(this.binding, this.row, this.source);
  }

  /** Records that the source stands for `value`, and returns that. */
  readsAs(value: unknown): unknown {
    this.json = this.binding.snapshotOf(value).json;
    return value;
  }

  /** The JSON, or `undefined` if the source cannot be read. */
  readableJson(): unknown {
    try {
      if (this.json === undefined) this.readsAs(this.read());
    } catch (error) {
      if (!(error instanceof JsonParseError)) throw error;
    }
    return this.json;
  }

  isOfRow(binding: Binding, ...rowKeys: unknown[]): boolean {
    const { row } = this;
    if (!this.binding.isSameColumn(binding)) return false;
    return row === undefined || rowKeys.some((key) => key === row || keyText(key) === keyText(row));
  }
}

/** What a driver gave for a column, as text or bytes. */
export function sourceOf(raw: unknown): Source | null {
  if (typeof raw === 'string' || raw === null || isUint8Array(raw)) return raw;
  // The query cache turns bytes into JSON, and SQLite may turn text that looks like a number into one.
  return readBufferJson(raw) ?? (typeof raw === 'bigint' ? String(raw) : JSON.stringify(raw));
}
