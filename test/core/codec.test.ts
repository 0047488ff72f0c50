import { IsEmail, IsString, MinLength, registerDecorator, ValidateIf } from 'class-validator';
import { Type } from 'class-transformer';
import fc from 'fast-check';
import {
  clone,
  customType,
  defineModel,
  enumOf,
  fieldsOf,
  fromPlain,
  JsonField,
  JsonIgnore,
  JsonModel,
  JsonParseError,
  JsonValidationError,
  mapOf,
  oneOf,
  parseJson,
  recordOf,
  setOf,
  stringifyJson,
  toPlain,
  validateJson,
} from 'typeorm-rich-json/core';
import { errorOf, issuesOf, placesIn } from '../support/errors';
import { Address, Bank, Card, DAY_ONE, make, Settings } from '../support/models';
import { anySchema, Money, money, withValues } from '../support/random-schemas';

enum Level {
  Low,
  High,
}
enum Colour {
  Red = 'red',
}

const edit = (type, text, change) => {
  const value = parseJson(type, text);
  change(value);
  return stringifyJson(type, value);
};

describe('types', () => {
  test.each([
    ['String', String, 'a', '"a"'],
    ['Number', Number, 1.5, '1.5'],
    ['Boolean', Boolean, false, 'false'],
    ['a numeric enum', enumOf(Level), Level.High, '1'],
    ['a string enum', enumOf(Colour), Colour.Red, '"red"'],
    ['Date', Date, DAY_ONE, '"2020-03-04T10:30:00.000Z"'],
    ['BigInt', BigInt, -(2n ** 70n), '"-1180591620717411303424"'],
    ['Buffer', Buffer, Buffer.from('hi'), '"aGk="'],
    ['Uint8Array', Uint8Array, new Uint8Array([255, 0]), '"/wA="'],
    ['URL', URL, new URL('https://example.com/a?b'), '"https://example.com/a?b"'],
    ['an array', [[Date]], [[DAY_ONE], null], '[["2020-03-04T10:30:00.000Z"],null]'],
    ['a Set', setOf(Number), new Set([2, 1]), '[2,1]'],
    ['a Map by bigint', mapOf(BigInt, Boolean), new Map([[7n, true]]), '{"7":true}'],
    ['a Map by enum', mapOf(enumOf(Level), String), new Map([[Level.Low, 'x']]), '{"0":"x"}'],
    ['a record', recordOf(BigInt), { a: 1n }, '{"a":"1"}'],
    [
      'a union',
      oneOf('kind', { card: Card, bank: Bank }),
      make(Bank, { iban: 'X' }),
      '{"kind":"bank","iban":"X"}',
    ],
    ['a custom type', money, new Money(5), '{"cents":5}'],
    ['Object', Object, { a: [1, null] }, '{"a":[1,null]}'],
  ])('%s is stored as ordinary JSON and comes back', (_name, type, value, text) => {
    expect(stringifyJson(type, value)).toBe(text);
    expect(parseJson(type, text, { strict: true })).toStrictEqual(value);
    expect(parseJson(type, 'null')).toBeNull();
  });

  test('any value of any schema survives both the stored and the plain form', () => {
    fc.assert(
      fc.property(withValues(anySchema, 1), ([type, value]) => {
        const text = stringifyJson(type, value);
        expect(parseJson(type, text, { strict: true })).toEqual(value);
        expect(stringifyJson(type, parseJson(type, text))).toBe(text);
        expect(fromPlain(type, JSON.parse(JSON.stringify(toPlain(type, value))))).toEqual(value);
      }),
    );
  });

  test('a model that is warm, and runs generated code, answers as it did cold', () => {
    fc.assert(
      fc.property(withValues(anySchema, 2), ([type, ...values]) => {
        const run = () =>
          values.map((value) => {
            const text = stringifyJson(type, value);
            return [text, parseJson(type, text)];
          });
        const cold = run();
        for (let round = 0; round < 16; round++) run();
        expect(run()).toEqual(cold);
      }),
    );
  });

  test('a warm model still finds all that is wrong, unknown or missing', () => {
    const name = '"]; throw 1; //\u2028';
    const Model = defineModel(
      { [name]: Number, home: Address, next: Object },
      { version: 2, upgrades: { 2: () => ({ [name]: 7 }) } },
    );
    const key = JSON.stringify(name);
    for (let round = 0; round < 40; round++) {
      expect(edit(Model, `{"_v":2,${key}:"1","home":{"city":"A","old":1}}`, () => {})).toBe(
        `{"_v":2,${key}:1,"home":{"city":"A","old":1}}`,
      );
      expect(parseJson(Model, '{}')[name]).toBe(7);
      expect(issuesOf(() => parseJson(Model, '{"_v":2,"home":{"city":[]}}'))).toEqual(['type at home.city']);
      expect(
        issuesOf(() => stringifyJson(Model, make(Model, { home: make(Address, { zip: 1, oops: 1 }) }))),
      ).toEqual(['type at home.zip', 'undeclared at home.oops', 'isString at home.city']);
      expect(
        errorOf(() => parseJson(Model, '{"_v":2,"home":{"city":"A"}}', { limits: { maxDepth: 1 } })).issues[0]
          .code,
      ).toBe('limit');
    }
  });

  test('dates are written as toISOString writes them', () => {
    const dates = fc.oneof(
      fc.date({ noInvalidDate: true }),
      fc.date({ min: new Date('0900-01-01'), max: new Date('+010100-01-01'), noInvalidDate: true }),
    );
    fc.assert(
      fc.property(dates, (date) => {
        expect(toPlain(Date, date)).toBe(date.toISOString());
        expect(fromPlain(Date, date.toISOString())).toEqual(date);
      }),
      { numRuns: 5000 },
    );
  });

  test.each(['size', 'constructor', '__proto__', 'toString', ''])(
    'a Map or record holds the key "%s"',
    (key) => {
      const text = `{${JSON.stringify(key)}:{"city":"Porto"}}`;
      expect(parseJson(mapOf(Address), text).get(key).city).toBe('Porto');
      const record = parseJson(recordOf(Address), text);
      expect(Object.getPrototypeOf(record)).toBe(Object.prototype);
      expect(stringifyJson(recordOf(Address), record)).toBe(text);
      expect(edit(Address, `{"city":"A",${JSON.stringify(key)}:{"x":1}}`, () => {})).toBe(
        `{"city":"A",${JSON.stringify(key)}:{"x":1}}`,
      );
    },
  );

  test('a key that is spelt unlike its number is refused, so two keys never collide', () => {
    expect(issuesOf(() => parseJson(mapOf(Number, String), '{"1":"a","1.0":"b"}'))).toEqual([
      'type at ["1.0"]',
    ]);
    expect(issuesOf(() => stringifyJson(mapOf(String), new Map([[1, 'a']])))).toEqual(['type']);
  });

  test('a custom type that throws is reported without its message', () => {
    const type = customType({
      name: 'Secret',
      encode: String,
      decode: (text) => {
        throw new Error(`bad ${text}`);
      },
    });
    expect(errorOf(() => parseJson([type], '["hunter2"]')).message).toBe(
      '[0]: expected a value that Secret takes, found a string',
    );
  });
});

describe('models', () => {
  test('a missing key takes the initialiser, and null stays null', () => {
    const settings = parseJson(Settings, '{"notify":{"text_message":true},"tags":null}');
    expect(settings).toBeInstanceOf(Settings);
    expect(settings).toMatchObject({
      theme: 'light',
      notify: { email: true, sms: true },
      tags: null,
      addresses: [],
    });
  });

  test('an alias is read, and the stored name is written', () => {
    expect(edit(Address, '{"postcode":"4000","city":"Porto"}', () => {})).toBe(
      '{"city":"Porto","zip":"4000"}',
    );
  });

  test('an alias beside the stored name is kept, until the field is removed', () => {
    const text = '{"city":"Porto","zip":"new","postcode":"old"}';
    expect(edit(Address, text, () => {})).toBe(text);
    expect(edit(Address, text, (address) => delete address.zip)).toBe('{"city":"Porto"}');
  });

  test('subclasses, recursion, #private members and methods work', () => {
    class Node {
      #weight = 1;
      @JsonField(() => [Node]) children: Node[] = [];
      @JsonField(() => Number) get weight() {
        return this.#weight;
      }
      set weight(value) {
        this.#weight = value;
      }
      total() {
        return this.children.reduce((sum, child) => sum + child.total(), this.#weight);
      }
    }
    class Root extends Node {
      @JsonField() planted!: Date;
    }
    const text = '{"children":[{"children":[],"weight":5}],"weight":2,"planted":"2020-03-04T10:30:00.000Z"}';
    const root = parseJson(Root, text);
    expect([root.total(), root.planted]).toEqual([7, DAY_ONE]);
    expect(stringifyJson(Root, root)).toBe(text);
  });

  test('defineModel makes a class, or declares one that exists', () => {
    class Point {
      x = 0;
      next?: Point;
    }
    defineModel(Point, { x: { type: Number, name: 'X' }, next: Point });
    const Path = defineModel({ start: Point, at: Date });
    expect(parseJson(Path, '{"start":{"X":1,"next":{}}}').start).toStrictEqual(
      make(Point, { x: 1, next: new Point() }),
    );
    expect(fieldsOf(Point)).toEqual([
      { property: 'x', name: 'X', aliases: [], type: 'Number' },
      { property: 'next', name: 'next', aliases: [], type: 'Point' },
    ]);
  });

  test('a field with no known type takes JSON, and names the declaration for anything richer', () => {
    class Loose {
      @JsonField() when!: Date | null;
    }
    expect(stringifyJson(Loose, { when: { a: 1 } })).toBe('{"when":{"a":1}}');
    expect(errorOf(() => stringifyJson(Loose, { when: DAY_ONE })).message).toContain(
      '@JsonField(() => Date)',
    );
    expect(errorOf(() => stringifyJson(Loose, { when: [new Map()] })).message).toMatch(/^when\[0\]: .*mapOf/);
    expect(errorOf(() => stringifyJson(Loose, { when: new Address() })).message).toContain(
      '@JsonField(() => Address)',
    );
  });

  test('Object honours toJSON, and refuses what would come out empty', () => {
    expect(stringifyJson(Object, { at: DAY_ONE })).toBe('{"at":"2020-03-04T10:30:00.000Z"}');
    expect(issuesOf(() => stringifyJson(Object, { a: new Map(), b: new Date(NaN), c: 1n }))).toEqual([
      'type at a',
      'type at b',
      'type at c',
    ]);
  });

  test('an undeclared property is refused unless it is ignored', () => {
    class Cached {
      @JsonField() id: number = 1;
      @JsonIgnore() cache = new WeakMap();
    }
    expect(stringifyJson(Cached, new Cached())).toBe('{"id":1}');
    expect(issuesOf(() => stringifyJson(Cached, make(Cached, { oops: 1 })))).toEqual(['undeclared at oops']);
  });

  test('a class that declares nothing is refused, and not stored as {}', () => {
    class Opaque {
      #secret = 1;
      get secret() {
        return this.#secret;
      }
    }
    expect(issuesOf(() => stringifyJson([Opaque], [new Opaque()]))).toEqual(['schema at [0]']);
  });

  test('a plain object stands for a model, with its defaults and its rules', () => {
    const input = Object.freeze({ home: Object.freeze({ city: 'Porto' }) });
    expect(JSON.parse(stringifyJson(Settings, input))).toMatchObject({
      theme: 'light',
      home: { city: 'Porto' },
    });
    expect(issuesOf(() => stringifyJson(Settings, { home: {} }))).toEqual(['isString at home.city']);
  });

  test('a variant is found by its class or by its tag', () => {
    class Circle {
      readonly kind = 'circle';
      @JsonField() radius: number = 1;
    }
    class Ring extends Circle {
      @JsonField() hole: number = 0;
    }
    const shape = oneOf('kind', { circle: Circle, card: Card });
    expect(stringifyJson([shape], [new Circle(), { kind: 'card', last4: '1' }])).toBe(
      '[{"kind":"circle","radius":1},{"kind":"card","last4":"1"}]',
    );
    expect(issuesOf(() => stringifyJson([shape], [{ last4: '1' }, new Ring()]))).toEqual([
      'type at [0]',
      'undeclared at [1].hole',
    ]);
    expect(issuesOf(() => parseJson(shape, '{"kind":"constructor"}'))).toEqual(['type']);
  });

  test(`class-transformer's @Type declares a field`, () => {
    class Order {
      @Type(() => Date) placed!: Date | null;
      @Type(() => Address) stops!: Address[];
      @Type(() => Date) seen!: Map<string, Date>;
      @Type(() => Object, { discriminator: { property: 'by', subTypes: [{ name: 'card', value: Card }] } })
      payment!: unknown;
    }
    expect(fieldsOf(Order).map(({ type }) => type)).toEqual([
      'Date',
      '[Address]',
      'mapOf(Date)',
      'oneOf(card)',
    ]);
  });

  test('JSON.stringify shows the plain form, and leaves a toJSON of your own in charge', () => {
    class Login {
      @JsonField() hash: string = 'x';
      toJSON() {
        return 'hidden';
      }
    }
    class Account {
      @JsonField(() => setOf(BigInt), { name: 'stored' }) ids = new Set([1n]);
      @JsonField(() => Login) login = new Login();
    }
    expect(JSON.stringify(new Account())).toBe('{"ids":["1"],"login":"hidden"}');
    expect(stringifyJson(Account, new Account())).toBe('{"stored":["1"],"login":{"hash":"x"}}');
    expect(JSON.stringify(parseJson(Address, '{"city":"A","legacy":1}'))).toBe('{"city":"A"}');
  });

  test.each([
    [
      'two fields under one key',
      () => defineModel({ a: String, b: { type: String, aliases: ['a'] } }),
      /both a and b under "a"/,
    ],
    [
      'a Map without its value type',
      () => defineModel({ a: Map }),
      /Model\.a needs its item type; write mapOf/,
    ],
    ['an undefined type', () => defineModel({ a: undefined }), /circular import/],
    ['a thunk outside a decorator', () => () => Address, /only decorators take/],
    ['a Date as a key', () => mapOf(Date, String), /key type of mapOf is Date/],
  ])('%s is a clear error, every time', (_name, define, message) => {
    const type = define();
    expect(() => parseJson(type, '{}')).toThrow(message);
    expect(() => parseJson(type, '{}')).toThrow(message);
  });
});

describe('what the model has no place for', () => {
  const toggle = (settings) => settings.toggle();

  test('unknown keys travel hidden at every depth', () => {
    const settings = parseJson(
      Settings,
      '{"old":{"a":[1]},"addresses":[{"city":"A","floor":2},{"city":"B"}]}',
    );
    expect(settings.addresses[0]).toEqual(make(Address, { city: 'A' }));
    settings.addresses.reverse();
    expect(JSON.parse(stringifyJson(Settings, settings))).toMatchObject({
      old: { a: [1] },
      addresses: [{ city: 'B' }, { city: 'A', floor: 2 }],
    });
  });

  test('a model may drop or reject unknown keys', () => {
    expect(edit(defineModel({ a: Number }, { unknownKeys: 'drop' }), '{"a":1,"b":2}', () => {})).toBe(
      '{"a":1}',
    );
    expect(
      issuesOf(() => parseJson(defineModel({ a: Number }, { unknownKeys: 'reject' }), '{"b":2}')),
    ).toEqual(['unknown-key at b']);
  });

  test.each([
    '9007199254740993',
    '123456789012345678901234567890',
    '0.12345678901234567890123',
    '1e-400',
    '4.9406564584124654e-324',
  ])('%s keeps its digits through an edit of another field', (digits) => {
    const parts = [
      `"volume":${digits}`,
      `"counts":{"n":${digits}}`,
      `"extra":{"list":[${digits}]}`,
      `"unknown":[${digits}]`,
    ];
    const written = edit(Settings, `{${parts.join()}}`, toggle);
    for (const part of parts) expect(written).toContain(part);
  });

  test('a number too large for a double survives in an unknown key, and is an error in a field', () => {
    expect(edit(Settings, '{"unknown":1e400}', toggle)).toContain('"unknown":1e400');
    expect(issuesOf(() => parseJson(Settings, '{"volume":1e400}'))).toEqual(['type at volume']);
  });

  test('digits follow their number through spreads, moves and filters', () => {
    const text = '{"extra":{"ids":[1,9007199254740993,9007199254740999]}}';
    const rebuilt = edit(
      Settings,
      text,
      (settings) => (settings.extra = { ids: settings.extra.ids.slice(1).reverse() }),
    );
    expect(rebuilt).toContain('"ids":[9007199254740999,9007199254740993]');
    expect(edit(Settings, text, (settings) => (settings.extra.ids[1] = 2))).toContain(
      '[1,2,9007199254740999]',
    );
  });

  test('numbers that round alike are kept apart, or refused when they cannot be', () => {
    const objects = '[{"id":9007199254740992},{"id":9007199254740993}]';
    expect(edit(Object, objects, (list) => list.shift())).toBe('[{"id":9007199254740993}]');
    expect(
      issuesOf(() => edit([Number], '[9007199254740992,9007199254740993]', (list) => list.shift())),
    ).toEqual(['precision']);
  });

  test.each([
    ['to another key', (doc) => ((doc.b = doc.a.id), delete doc.a), '{"list":[],"b":9007199254740993}'],
    [
      'into an array',
      (doc) => (doc.list.push(doc.a.id), delete doc.a.id),
      '{"a":{},"list":[9007199254740993]}',
    ],
    [
      'in a spread',
      (doc) => ((doc.b = { ...doc.a }), delete doc.a),
      '{"list":[],"b":{"id":9007199254740993}}',
    ],
  ])('a large integer keeps its digits when it moves %s', (_name, change, expected) => {
    expect(edit(Object, '{"a":{"id":9007199254740993},"list":[]}', change)).toBe(expected);
  });

  test('a new number gets no digits from one that stays, or from a fraction that goes', () => {
    expect(edit(Object, '{"id":9007199254740993}', (doc) => (doc.max = 2 ** 53))).toBe(
      '{"id":9007199254740993,"max":9007199254740992}',
    );
    expect(edit(Object, '{"a":1.00000000000000000001}', (doc) => ((doc.n = 1), delete doc.a))).toBe(
      '{"n":1}',
    );
  });

  test('a move of one of two integers that round alike is refused if both have gone', () => {
    const text = '{"a":9007199254740993,"b":9007199254740992}';
    expect(edit(Object, text, (doc) => ((doc.c = doc.a), delete doc.a))).toBe(
      '{"b":9007199254740992,"c":9007199254740993}',
    );
    const moveBoth = (doc) => ((doc.c = doc.b), delete doc.a, delete doc.b);
    expect(issuesOf(() => edit(Object, text, moveBoth))).toEqual(['precision']);
  });

  test('a custom type that passes one on keeps it, also in a copy', () => {
    class Account {
      constructor(public fields) {}
    }
    const account = customType({ encode: ({ fields }) => fields, decode: (json) => new Account(json) });
    const text = '{"id":9007199254740993}';
    expect(stringifyJson(account, parseJson(account, text))).toBe(text);
    expect(toPlain(account, parseJson(account, text))).toEqual({ id: 2 ** 53 });

    const Owner = defineModel({ account });
    const owner = parseJson(Owner, `{"account":${text}}`);
    for (const each of [owner, clone(owner), fromPlain(Owner, owner)]) {
      expect(stringifyJson(Owner, each)).toBe(`{"account":${text}}`);
    }
  });

  test('a number beyond the range of a double is named as such', () => {
    expect(() => parseJson(Object, '{"n":1e400}')).toThrow(
      'n: expected a finite number, found a number too large',
    );
  });

  test('a large integer reads exactly into a BigInt, and a rounded one is refused', () => {
    expect(parseJson(Settings, '{"externalId":9007199254740993}', { strict: true }).externalId).toBe(
      9007199254740993n,
    );
    expect(issuesOf(() => fromPlain(BigInt, 2 ** 60))).toEqual(['type']);
  });

  test('microseconds are kept until the date is changed', () => {
    const text = '["2020-03-04T10:30:00.123456Z"]';
    expect(edit([Date], text, () => {})).toBe(text);
    expect(edit([Date], text, ([date]) => date.setUTCFullYear(2021))).toBe('["2021-03-04T10:30:00.123Z"]');
  });
});

describe('refusals', () => {
  test('every wrong shape and broken rule is listed with its path', () => {
    const settings = make(Settings, {
      theme: 'pink',
      home: [],
      addresses: [make(Address, { city: 'A' }), new Address(), undefined],
      lastSeen: new Map([['a.b', new Date(NaN)]]),
      counts: { n: NaN },
      extra: { run() {} },
    });
    expect(placesIn(validateJson(Settings, settings))).toEqual([
      'type at home',
      'type at addresses[2]',
      'type at lastSeen["a.b"]',
      'non-finite at counts.n',
      'type at extra.run',
      'isString at addresses[1].city',
      'isIn at theme',
    ]);
    expect(errorOf(() => stringifyJson(Settings, settings))).toBeInstanceOf(JsonValidationError);
  });

  test('a cycle is refused where it closes, and a shared object is not one', () => {
    const shared = { a: 1 };
    const extra = { x: shared, y: shared, list: [] };
    expect(validateJson(Object, extra)).toEqual([]);
    extra.list.push(extra);
    expect(issuesOf(() => stringifyJson(Settings, { extra }))).toEqual(['cycle at extra.list[0]']);
    expect(issuesOf(() => fromPlain(Object, extra))).toEqual(['cycle at list[0]']);
  });

  test('rules run on write only, with conditions, each and messages as in class-validator', () => {
    class Contact {
      @IsString() channel = 'mail';
      @ValidateIf((contact) => contact.channel === 'mail') @IsEmail() address = 'nope';
      @MinLength(2, { each: true }) @JsonField(() => setOf(String)) codes = new Set(['a']);
    }
    expect(parseJson(Contact, '{}').address).toBe('nope');
    expect(validateJson(Contact, new Contact()).map(({ message }) => message)).toEqual([
      'address must be an email',
      'each value in codes must be longer than or equal to 2 characters',
    ]);
    expect(validateJson(Contact, { channel: 'post', codes: new Set() })).toEqual([]);
  });

  test('an asynchronous rule is left to save, even if it rejects', () => {
    class Remote {
      @JsonField() id: number = 1;
    }
    registerDecorator({
      target: Remote,
      propertyName: 'id',
      validator: { validate: () => Promise.reject(new Error('offline')) },
    });
    expect(stringifyJson(Remote, new Remote())).toBe('{"id":1}');
  });

  test('limits hold on read and on write, and can be raised', () => {
    const deep = '['.repeat(257) + ']'.repeat(257);
    expect(errorOf(() => parseJson(Object, deep)).issues[0].code).toBe('limit');
    expect(validateJson(Object, JSON.parse(deep))[0].code).toBe('limit');
    const limits = { maxDepth: 257 };
    expect(stringifyJson(Object, parseJson(Object, deep, { limits }), { limits })).toBe(deep);
    expect(issuesOf(() => parseJson(String, '"ééé"', { limits: { maxBytes: 7 } }))).toEqual(['limit']);
    expect(issuesOf(() => stringifyJson(String, 'ééé', { limits: { maxBytes: 7 } }))).toEqual(['limit']);
  });

  test('an error never quotes a stored value', () => {
    for (const text of [
      '{"volume":"hunter2"}',
      '{"theme": hunter2}',
      '{"lastSeen":{"a":"hunter2"}}',
      '{"payment":{"kind":"hunter2"}}',
    ]) {
      const error = errorOf(() => parseJson(Settings, text));
      expect(error).toBeInstanceOf(JsonParseError);
      expect(error.message).not.toContain('hunter2');
    }
  });

  test('fromPlain rejects unknown keys, takes no legacy spellings, and coerces only when asked', () => {
    expect(issuesOf(() => fromPlain(Settings, { nope: 1, volume: '3', home: '{}' }))).toEqual([
      'unknown-key at nope',
      'type at volume',
      'type at home',
    ]);
    const form = { nope: 1, volume: '3', notify: { sms: 'on' }, tags: 'one' };
    expect(fromPlain(Settings, form, { coerce: true, unknown: 'ignore' })).toMatchObject({
      volume: 3,
      notify: { sms: true },
      tags: new Set(['one']),
    });
  });
});

describe('versions', () => {
  @JsonModel({ version: 2, upgrades: { 2: ({ town, ...rest }) => ({ ...rest, city: town }) } })
  class Place {
    @JsonField() city!: string;
  }

  @JsonModel({
    version: 3,
    versionKey: 'schema',
    upgrades: {
      2: ({ place, ...rest }) => ({ ...rest, places: [place] }),
      3: ({ id, ...rest }) => ({ ...rest, ref: id }),
    },
  })
  class Trip {
    @JsonField(() => [Place]) places: Place[] = [];
    @JsonField(() => BigInt) ref?: bigint;
  }

  test('a document is upgraded step by step, and nested models by their own versions', () => {
    expect(edit(Trip, '{"id":9007199254740993,"place":{"town":"A"}}', () => {})).toBe(
      '{"schema":3,"places":[{"_v":2,"city":"A"}],"ref":"9007199254740993"}',
    );
    const mixed = parseJson(Trip, '{"schema":3,"places":[{"town":"A"},{"_v":2,"city":"B"}]}');
    expect(toPlain(Trip, mixed)).toEqual({ places: [{ city: 'A' }, { city: 'B' }] });
  });

  test('a newer document, a bad version and a failing step are errors', () => {
    expect(issuesOf(() => parseJson([Place], '[{"_v":3},{"_v":1.5}]'))).toEqual([
      'newer-version at [0]',
      'type at [1]._v',
    ]);
    const failing = defineModel({}, { version: 2, upgrades: { 2: (document) => document.a.b } });
    expect(errorOf(() => parseJson(failing, '{}'))).toMatchObject({
      issues: [{ code: 'upgrade' }],
      cause: { name: 'TypeError' },
    });
    expect(
      issuesOf(() => parseJson(defineModel({}, { version: 2, upgrades: { 2: () => {} } }), '{}')),
    ).toEqual(['upgrade']);
  });

  test('a gap in the steps fails at first use', () => {
    const Gapped = defineModel({ a: Number }, { version: 3, upgrades: { 3: (document) => document } });
    expect(() => stringifyJson(Gapped, {})).toThrow('has no upgrade to 2');
  });
});
