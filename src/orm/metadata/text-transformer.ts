import type { ValueTransformer } from 'typeorm';
import type { Source } from '../../codec/read/read-text';
import { MISMATCH } from '../../schema/types';
import { isBytes } from '../../support/bytes';
import { misuse, unreadable } from '../../support/errors';
import { describeValue } from '../../support/objects';
import { fromColumn, toColumn } from './transformers';

/** A column's transformers, between its JSON text and what the row holds. */
export class TextTransformer {
  constructor(private readonly steps: ValueTransformer[]) {}

  /** On `@Column`, a transformer gets the value. One written for that would do nothing to text, and say nothing. */
  checkTakesText(): void {
    const [first] = this.steps;
    const sample = '{"sample":true}';
    const tryTo = (value: unknown): unknown => {
      try {
        return first?.to(value);
      } catch {
        return MISMATCH;
      }
    };
    if (![sample, JSON.stringify(sample), undefined].includes(tryTo(sample) as string)) return;
    let looksInside = false;
    const notice = <T>(result: T): T => {
      looksInside = true;
      return result;
    };
    tryTo(
      new Proxy(
        {},
        {
          get: (_object, key) =>
            key in String.prototype || typeof key === 'symbol' ? undefined : notice(undefined),
          ownKeys: () => notice([]),
        },
      ),
    );
    if (looksInside) {
      throw misuse(
        'option',
        'this transformer expects an object, and here it would get JSON text; use a customType for the fields that it changes',
      );
    }
  }

  to(text: string): Source {
    const stored = toColumn(this.steps, text);
    if (isSource(stored)) return stored;
    throw misuse(
      'option',
      `the column's transformer gave ${describeValue(stored)}, and must give text or bytes`,
    );
  }

  /** @throws JsonParseError, so that one row with the wrong key does not fail others. */
  from(source: Source): Source {
    let text: unknown;
    try {
      text = fromColumn(this.steps, typeof source === 'string' ? source : Buffer.from(source));
    } catch (cause) {
      throw unreadable('transformer', `the column's transformer threw; see the error's cause`, cause);
    }
    if (isSource(text)) return text;
    throw unreadable(
      'transformer',
      `the column's transformer gave ${describeValue(text)}, and must give text or bytes`,
    );
  }
}

const isSource = (value: unknown): value is Source => typeof value === 'string' || isBytes(value);

export function textTransformerOf(
  given: ValueTransformer | ValueTransformer[] | undefined,
): TextTransformer | undefined {
  const steps = [given ?? []].flat();
  return steps.length > 0 ? new TextTransformer(steps) : undefined;
}
