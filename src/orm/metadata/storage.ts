import type { Source } from '../../codec/read/read-text';
import { asAscii, hasFewerBrackets, isDeeperThan, parseExactJson } from '../../codec/text/json-text';
import { hasInexactNumber } from '../../codec/text/long-numbers';
import type { Dialect } from '../../dialect/dialect';
import type { Bind } from '../../dialect/json-functions';
import { UNTYPED } from '../../schema/containers';
import { readBufferJson } from '../../schema/leaves/bytes';
import type { Type } from '../../schema/types';
import { bytesIn, isBytes } from '../../support/bytes';
import { misuse } from '../../support/errors';
import { exceedsBytes } from '../../support/limits';
import { isObject, isPlainObject } from '../../support/objects';
import { Trail } from '../../support/trail';
import { STORED_JSON } from '../../update/compare/equality';
import { longDoublesIn, wouldBeRounded } from './doubles';
import type { TextTransformer } from './text-transformer';

/** What decides which text a column can hold. */
export interface ColumnFacts {
  type: string;
  length?: string;
  charset?: string;
  /** The DataSource's options. */
  connection?: object;
  /** Whether a generated column makes the database parse every write. */
  isParsedOnWrite?: boolean;
  transformer?: TextTransformer;
  /** Whether the user has chosen how deep documents may be. */
  hasOwnDepthLimit?: boolean;
}

interface Written {
  type: Type;
  json: unknown;
}

/** Turns text into what is sent to one SQL column, refusing what the database would cut or reject. */
export class Storage {
  readonly type: string;
  /** Whether the database itself insists on valid JSON. */
  readonly isJson: boolean;
  readonly isBinary: boolean;
  readonly transformer: TextTransformer | undefined;
  private readonly refused: RegExp | undefined;
  private readonly needsAscii: boolean;
  /** Set where the connection would turn some of the row's characters into "?" on their way here. */
  private readonly viaBytes: Dialect['viaBytes'];
  private readonly maxDepth: number | undefined;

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
    this.transformer = facts.transformer;
    if (this.transformer && this.isJson) {
      throw misuse(
        'option',
        `a transformer's text is not JSON, so its column cannot be ${facts.type}; use a text or binary type`,
      );
    }
    const isExcused = this.transformer ?? (facts.hasOwnDepthLimit && !this.isJson && !facts.isParsedOnWrite);
    this.maxDepth = isExcused ? undefined : dialect?.json.maxDepth;
    const { charset, extra } = (facts.connection ?? {}) as { charset?: string; extra?: { charset?: string } };
    const isConnectionNarrow = isNarrow(extra?.charset ?? charset);
    this.needsAscii = isConnectionNarrow || isNarrow(facts.charset);
    this.viaBytes = isConnectionNarrow && !this.isBinary ? dialect?.viaBytes : undefined;
  }

  get mayBecomeJsonb(): boolean {
    return this.dialect?.respellsOnAlter === true && this.type !== 'jsonb' && !this.transformer;
  }

  /** The expression that selects the column as it is stored, so that the driver neither parses nor rounds it. */
  select(sql: string): string {
    const { dialect, viaBytes } = this;
    if (viaBytes) return viaBytes.select(sql);
    return dialect && !this.isBinary && (this.isJson || dialect.driverParsesJson)
      ? (dialect.selectAsText?.(sql) ?? dialect.asText(sql, this.type))
      : sql;
  }

  /** Whether the column still holds what `select` gave. */
  holds(dialect: Dialect, sql: string, source: Source | null, bind: Bind): string {
    if (source === null) return `${sql} IS NULL`;
    if (typeof source !== 'string') return dialect.isExactly(sql, Buffer.from(source), bind);
    return dialect.isExactly(dialect.asText(sql, this.type), source, bind);
  }

  /** Whether two sources are one document, as far as this column can tell. */
  isSameSource(first: Source | null, second: Source | null): boolean {
    if (first === second || first === null || second === null) return first === second;
    if (typeof first !== 'string' || typeof second !== 'string') {
      return Buffer.from(first).equals(Buffer.from(second));
    }
    // A json or jsonb column may give back other spacing and key order than it was sent.
    return this.isJson && isSameJsonText(first, second);
  }

  /** What a driver gave for the column, as text or bytes. */
  sourceOf(raw: unknown): Source | null {
    if (typeof raw === 'string' || raw === null || (isBytes(raw) && !this.viaBytes)) return raw;
    // The query cache turns bytes into JSON, and SQLite may turn text that looks like a number into one.
    const bytes =
      bytesIn(raw) ??
      readBufferJson(raw) ??
      (this.isBinary && isObject(raw) ? Buffer.from(Object.values(raw) as number[]) : undefined);
    if (bytes && this.viaBytes) return Buffer.from(bytes).toString();
    return bytes ?? (typeof raw === 'bigint' ? String(raw) : JSON.stringify(raw));
  }

  /** The JSON text in what a row holds. */
  textIn(source: Source): Source {
    return this.transformer ? this.transformer.from(source) : source;
  }

  /** `written` is the JSON behind the text, for naming the path of a part that cannot be stored. */
  parameterFor(text: string, written?: Written): string | Buffer {
    const { refused } = this;
    // The serialiser writes NUL and lone surrogates as escapes.
    if (refused && written && text.includes('\\u')) {
      const problem = 'the database refuses NUL or a lone surrogate here; a plain text column takes them';
      refuseParts(written, problem, (part) => typeof part === 'string' && refused.test(part));
    }
    if (this.isJson && this.dialect?.withDoubles && hasInexactNumber(text)) {
      const problem = `a ${this.type} column would round this number; a plain text column keeps its digits`;
      refuseParts(written ?? { type: UNTYPED, json: parseExactJson(text) }, problem, wouldBeRounded);
    }
    if (
      this.maxDepth &&
      written &&
      !hasFewerBrackets(text, this.maxDepth) &&
      isDeeperThan(this.maxDepth, written.json)
    ) {
      const remedy =
        'to store it where no query finds it, set limits.maxDepth on a text column without path columns';
      new Trail().abort(
        'unstorable',
        `the database reads no JSON deeper than ${this.maxDepth} levels; ${remedy}`,
      );
    }
    // A narrow character set would turn an emoji into "?", while its escape is safe in all of them.
    const escaped = this.needsAscii ? asAscii(text) : text;
    return this.fit(this.transformer ? this.transformer.to(escaped) : escaped);
  }

  /** Where binding the text is not enough to store it exactly, what to make of the SQL that binds it. */
  correctionFor(sent: unknown): ((sql: string, bind: Bind) => string) | undefined {
    const withDoubles = this.isJson ? this.dialect?.withDoubles : undefined;
    if (!withDoubles || typeof sent !== 'string') return undefined;
    const doubles = longDoublesIn(sent);
    return doubles.length > 0 ? (sql, bind) => withDoubles(sql, doubles, bind) : undefined;
  }

  /** What is sent for text or bytes that are ready for the row. */
  fit(sent: Source): string | Buffer {
    if (typeof sent !== 'string' && !this.isBinary) {
      throw misuse(
        'option',
        `the transformer gave bytes, which a ${this.type} column cannot hold; use a binary type`,
      );
    }
    const maxBytes = this.dialect?.capacity(this.type);
    const maxLength = Number(this.facts.length) || Infinity;
    if (
      (maxBytes && (typeof sent === 'string' ? exceedsBytes(sent, maxBytes) : sent.length > maxBytes)) ||
      (sent.length > maxLength && [...sent].length > maxLength)
    ) {
      const room = maxBytes ? `${maxBytes} bytes` : `${maxLength} characters`;
      const message = `the text is longer than the ${room} that this ${this.type} column holds; widen the column`;
      new Trail().abort('too-long', message);
    }
    return this.isBinary ? Buffer.from(sent) : (sent as string);
  }
}

const isNarrow = (charset: string | undefined): boolean => Boolean(charset && !/^utf8mb4/i.test(charset));

/** Throws with the path of each key or value that is refused. */
function refuseParts(written: Written, problem: string, isRefused: (part: unknown) => boolean): void {
  const trail = new Trail();
  const visit = (type: Type, json: unknown): void => {
    if (isRefused(json)) trail.report('unstorable', problem);
    if (!Array.isArray(json) && !isPlainObject(json)) return;
    for (const [key, part] of Array.isArray(json) ? json.entries() : Object.entries(json)) {
      const child = STORED_JSON.partOf(STORED_JSON.containerOf(type, json) ?? type, key);
      trail.at(child.field?.property ?? key, () => [key, part].forEach((each) => visit(child.type, each)));
    }
  };
  visit(written.type, written.json);
  trail.throwIfFailed();
}

function isSameJsonText(first: string, second: string): boolean {
  const json = parseExactJson(first);
  return json !== undefined && STORED_JSON.same(UNTYPED, json, parseExactJson(second));
}
