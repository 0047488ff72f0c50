import Ajv from 'ajv/dist/2020';
import addFormats from 'ajv-formats';
import {
  ArrayMaxSize,
  IsEmail,
  IsInt,
  IsOptional,
  Length,
  Matches,
  Max,
  MinLength,
  ValidateIf,
} from 'class-validator';
import fc from 'fast-check';
import { JsonField, parseJson, toJsonSchema, toPlain, validateJson } from 'typeorm-rich-json/core';
import { DAY_ONE, Settings } from '../support/models';
import { modelSchema, withValues } from '../support/random-schemas';

const validatorOf = (type, options = {}) =>
  addFormats(new Ajv({ strictTypes: false, ...options })).compile(toJsonSchema(type));

test('accepts what toPlain gives, for any schema', () => {
  fc.assert(
    fc.property(withValues(modelSchema, 1), ([type, value]) => {
      // RFC 3339 has no years past 9999, which a Date does.
      expect(validatorOf(type, { validateFormats: false })(toPlain(type, value))).toBe(true);
    }),
    { numRuns: 50 },
  );
});

describe('a model', () => {
  const accepts = validatorOf(Settings);
  const plain = toPlain(
    Settings,
    parseJson(Settings, JSON.stringify({ lastSeen: { a: DAY_ONE }, payment: { kind: 'bank' }, home: null })),
  );

  test('accepts its plain form', () => expect(accepts(plain)).toBe(true));

  test.each([
    { theme: 'pink' },
    { theme: undefined },
    { volume: -1 },
    { addresses: [{}] },
    { lastSeen: { a: 'yesterday' } },
    { tags: {} },
    { externalId: 1 },
    { payment: { kind: 'cash' } },
    { payment: { kind: 'bank', last4: '1' } },
    { notify: { text_message: true } },
  ])('rejects %j', (wrong) => expect(accepts({ ...plain, ...wrong })).toBe(false));
});

test.each([
  [{}, true],
  [{ email: 'x' }, false],
  [{ email: null }, false],
  [{ age: 1.5 }, false],
  [{ age: 200 }, false],
  [{ age: null }, true],
  [{ code: 'abc' }, false],
  [{ code: 'A' }, false],
  [{ tags: ['a'] }, false],
  [{ tags: ['aa', 'bb'] }, false],
  [{ note: '' }, true],
  [{ parent: { email: 'x' } }, false],
])('agrees with the rules on %j', (change, isValid) => {
  class Member {
    @IsEmail() email!: string;
    @IsOptional() @IsInt() @Max(150) age?: number;
    @Length(2, 3) @Matches(/^[A-Z]+$/) code!: string;
    @ArrayMaxSize(1) @MinLength(2, { each: true }) @JsonField(() => [String]) tags!: string[];
    @ValidateIf(() => false) @MinLength(5) note?: string;
    @JsonField(() => Member) parent?: Member;
  }
  const member = { email: 'a@example.com', code: 'AB', tags: ['aa'], ...change };
  expect([validatorOf(Member)(member), validateJson(Member, member).length === 0]).toEqual([
    isValid,
    isValid,
  ]);
});
