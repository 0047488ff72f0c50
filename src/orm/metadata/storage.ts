import type { Dialect } from '../../dialect/dialect';
import type { Type } from '../../schema/types';
import { exceedsBytes } from '../../support/limits';
import { isPlainObject, unicodeEscape } from '../../support/objects';
import { Trail } from '../../support/trail';
import { STORED_JSON } from '../../update/compare/equality';

/** What decides which text a column can hold. */
export interface ColumnFacts {
  type: string;
  length?: string;
  /** Those of the column and of the connection, where they are known. */
  charsets: (string | undefined)[];
  /** Whether a generated column makes the database parse every write. */
  isParsedOnWrite?: boolean;
}

/** Turns text into what is sent to one SQL column, refusing what the database would cut or reject. */
export class Storage {
  readonly type: string;
  /** Whether the database itself insists on valid JSON. */
  readonly isJson: boolean;
  readonly isBinary: boolean;
  private readonly refused: RegExp | undefined;
  private readonly needsAscii: boolean;

  constructor(
    private readonly dialect: Dialect | undefined,
    private readonly facts: ColumnFacts,
  ) {
    this.type = facts.type;
    this.isJson = facts.type === 'json' || facts.type === 'jsonb';
    this.isBinary = /blob$|^bytea$|binary$/.test(facts.type);
    this.refused =
      dialect?.refusedCharacters(facts.type) ??
      (facts.isParsedOnWrite ? dialect?.refusedCharacters('jsonb') : undefined);
    this.needsAscii = facts.charsets.some((charset) => charset && !/^utf8mb4/i.test(charset));
  }

  /** The expression that selects the column as it is stored, so that the driver neither parses nor rounds it. */
  select(sql: string): string {
    const { dialect } = this;
    return dialect && !this.isBinary && (this.isJson || dialect.driverParsesJson)
      ? dialect.asText(sql, this.type)
      : sql;
  }

  /** `written` is the JSON behind the text, for naming the path of a character that cannot be stored. */
  parameterFor(text: string, written?: { type: Type; json: unknown }): string | Buffer {
    // The serialiser writes NUL and lone surrogates as escapes.
    if (this.refused && written && text.includes('\\u')) {
      this.checkCharacters(this.refused, written.type, written.json);
    }
    // A narrow character set would turn an emoji into "?", while its escape is safe in all of them.
    const sent = this.needsAscii ? text.replace(/[\u0080-\uffff]/g, unicodeEscape) : text;
    const maxBytes = this.dialect?.capacity(this.type);
    const maxLength = Number(this.facts.length) || Infinity;
    if (
      (maxBytes && exceedsBytes(sent, maxBytes)) ||
      (sent.length > maxLength && [...sent].length > maxLength)
    ) {
      const room = maxBytes ? `${maxBytes} bytes` : `${maxLength} characters`;
      const message = `the text is longer than the ${room} that this ${this.type} column holds; widen the column`;
      new Trail().abort('too-long', message);
    }
    return this.isBinary ? Buffer.from(sent) : sent;
  }

  private checkCharacters(refused: RegExp, rootType: Type, root: unknown): void {
    const trail = new Trail();
    const visit = (type: Type, json: unknown): void => {
      if (typeof json === 'string' && refused.test(json)) {
        trail.report(
          'unstorable',
          'the database refuses NUL or a lone surrogate here; a plain text column takes them',
        );
      }
      if (!Array.isArray(json) && !isPlainObject(json)) return;
      for (const [key, part] of Array.isArray(json) ? json.entries() : Object.entries(json)) {
        const child = STORED_JSON.partOf(STORED_JSON.containerOf(type, json) ?? type, key);
        trail.at(child.field?.property ?? key, () => [key, part].forEach((text) => visit(child.type, text)));
      }
    };
    visit(rootType, root);
    trail.throwIfFailed();
  }
}
