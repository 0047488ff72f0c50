import type { Dialect } from '../../dialect/dialect';
import type { Type } from '../../schema/types';
import { exceedsBytes } from '../../support/limits';
import { isObject, isPlainObject } from '../../support/objects';
import { Trail } from '../../support/trail';
import { containerOfTree, partOf } from '../../update/compare/equality';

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

  /** `written` is the tree behind the text, for naming the path of a character that cannot be stored. */
  parameterFor(text: string, written?: { type: Type; tree: unknown }): string | Buffer {
    // The serialiser writes NUL and lone surrogates as escapes.
    if (this.refused && written && text.includes('\\u')) {
      this.checkCharacters(this.refused, written.type, written.tree);
    }
    // A narrow character set would turn an emoji into "?", while its escape is safe in all of them.
    const sent = this.needsAscii ? text.replace(/[\u0080-\uffff]/g, escapeOf) : text;
    const maxBytes = this.dialect?.capacity(this.type);
    const maxLength = Number(this.facts.length) || Infinity;
    if (
      (maxBytes && exceedsBytes(sent, maxBytes)) ||
      (sent.length > maxLength && [...sent].length > maxLength)
    ) {
      const room = maxBytes ? `${maxBytes} bytes` : `${maxLength} characters`;
      new Trail().abort(
        'too-long',
        `the text is longer than the ${room} that this ${this.type} column holds; widen the column`,
      );
    }
    return this.isBinary ? Buffer.from(sent) : sent;
  }

  private checkCharacters(refused: RegExp, rootType: Type, root: unknown): void {
    const trail = new Trail();
    const check = (text: string): void => {
      if (refused.test(text)) {
        trail.report(
          'unstorable',
          'the database refuses NUL or a lone surrogate here; a plain text column takes them',
        );
      }
    };
    const visit = (type: Type, tree: unknown): void => {
      if (typeof tree === 'string') check(tree);
      if (!isObject(tree) || !(Array.isArray(tree) || isPlainObject(tree))) return;
      const container = containerOfTree(type, tree);
      for (const [key, part] of Object.entries(tree)) {
        const child = container ? partOf(container, key, 'stored') : { type, name: key };
        trail.path.push(Array.isArray(tree) ? Number(key) : child.name);
        check(key);
        visit(child.type, part);
        trail.path.pop();
      }
    };
    visit(rootType, root);
    trail.throwIfFailed();
  }
}

function escapeOf(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}
