import { parseSource, type Source } from '../../codec/read/read-text';
import { StoredReader } from '../../codec/read/stored-reader';
import type { StoredJson } from '../../codec/stored-json';
import type { EncodedValue } from '../../codec/write/encoded-value';
import { ifReadable, JsonParseError, locate } from '../../support/errors';
import { mayEncodeVariously, STORED_JSON } from '../../update/compare/equality';
import { carryOver } from '../../update/concurrent/carry-over';
import type { Binding } from '../metadata/binding';
import { isSameKey } from '../metadata/row-key';
import type { Sameness } from '../metadata/same-database';

/** What one row's column held at one time. Changes are measured against it. */
export class Baseline {
  private hasDefaults = false;
  /** Set where the source cannot be read, and stands for what `onInvalid` gave. */
  isFallback = false;

  constructor(
    readonly binding: Binding,
    /** The row's key. For a new row it follows once the INSERT has returned. */
    public row: unknown,
    readonly source: Source | null,
    /** The source as the writer would write it, with its defaults and repairs. It is worked out when it is needed. */
    private written?: StoredJson,
  ) {}

  /** @throws JsonParseError */
  read(): unknown {
    const { binding, source } = this;
    if (source === null) return null;
    try {
      const { value, hasFilledIn, stored } = binding.read(binding.storage.textIn(source));
      this.hasDefaults = hasFilledIn;
      this.written ??= stored;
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
    const { binding, source } = this;
    const encoded = binding.encode(value);
    // Encoding it again has given each encrypted field another ciphertext than the row has.
    if (source !== null && mayEncodeVariously(binding.spec.type)) {
      carryOver(binding.spec.type, { json: parseIfJson(source, binding), hasExactNumbers: false }, encoded);
    }
    this.written = encoded.stored;
    return value;
  }

  /** Takes what `read` has just given, before anything can change it. */
  noteUntouched(value: unknown): void {
    if (!this.written) this.readsAs(value);
  }

  /** The stored JSON, or `undefined` if the source cannot be read. */
  get stored(): StoredJson | undefined {
    if (!this.written) ifReadable(() => this.noteUntouched(this.read()));
    return this.written;
  }

  /** The stored JSON without the defaults that reading gave it, if it got any. */
  get bareJson(): unknown {
    const { binding, source } = this;
    if (!this.hasDefaults || source === null) return undefined;
    return binding.encode(binding.read(binding.storage.textIn(source), { withoutDefaults: true }).value).json;
  }

  /** Encodes a value as an edit of this baseline, which keeps what the value has no place for. */
  encodeEdit(value: unknown): EncodedValue {
    const encoded = this.binding.encode(value);
    this.lendTo(encoded);
    return encoded;
  }

  /** What the row would hold if this edit were stored. */
  editedTo(value: unknown): Baseline {
    return new Baseline(this.binding, this.row, null, this.encodeEdit(value).stored);
  }

  /** Whether a value differs from this in meaning. One that cannot be stored does. */
  differsFrom(value: unknown, { isEdit }: { isEdit: boolean }): boolean {
    const encoded = this.binding.encode(value);
    if (!encoded.hasValidShape || (this.isFallback && !isEdit)) return true;
    // Equal text spares reading the source into rich objects a second time.
    if (!this.written && encoded.isWrittenAs(this.source)) return false;
    if (isEdit) this.lendTo(encoded);
    return (
      !encoded.hasValidShape || !STORED_JSON.same(this.binding.spec.type, this.stored?.json, encoded.json)
    );
  }

  compareWithRow(binding: Binding, rowKeys: unknown[]): Sameness {
    return rowKeys.some((key) => isSameKey(key, this.row)) ? this.binding.compareWith(binding) : 'different';
  }

  private lendTo(encoded: EncodedValue): void {
    if (this.stored) carryOver(this.binding.spec.type, this.stored, encoded);
  }
}

function parseIfJson(source: Source, { storage, spec }: Binding): unknown {
  return ifReadable(() => parseSource(storage.textIn(source), new StoredReader(spec.options), spec.type));
}
