import { IsString } from 'class-validator';
import fc from 'fast-check';
import {
  clone,
  copy,
  createMapper,
  defineModel,
  enumOf,
  JsonField,
  mapOf,
  oneOf,
  parseJson,
  recordOf,
  setOf,
  stringifyJson,
} from 'typeorm-rich-json/core';
import { errorOf, issuesOf } from '../support/errors';
import { Address, Bank, Card, DAY_ONE, make, Settings } from '../support/models';
import { modelSchema, Money, money, withValues } from '../support/random-schemas';

/** A mapper switches to generated code once it is warm, and must answer the same before and after. */
function coldAndWarm(work) {
  const cold = work();
  for (let round = 0; round < 40; round++) expect(work()).toEqual(cold);
  return cold;
}

class CityDto {
  @IsString() city!: string;
}

describe('copy', () => {
  test('writes only what the target declares, at every depth', () => {
    class Base {
      @JsonField() id!: number;
    }
    class Dto extends Base {
      name = '';
      home = new CityDto();
      @JsonField(() => [CityDto]) stops!: CityDto[];
    }
    const source = {
      id: 1,
      name: 'Ada',
      hash: 'x',
      home: { city: 'A', hash: 'x' },
      stops: [{ city: 'B', hash: 'x' }, null],
    };
    const dto = coldAndWarm(() => copy(source, Dto));
    expect(dto).toStrictEqual(
      make(Dto, {
        id: 1,
        name: 'Ada',
        home: make(CityDto, { city: 'A' }),
        stops: [make(CityDto, { city: 'B' }), null],
      }),
    );
    expect(copy([source, source], Dto)).toStrictEqual([dto, dto]);
  });

  test('a target without fields says how to declare one', () => {
    class Empty {}
    expect(() => copy({ a: 1 }, Empty)).toThrow(
      'Empty has no field to copy into; give its properties @JsonField()',
    );
    expect(() => copy({ a: {} }, defineModel({ a: Empty }))).toThrow('Empty has no field');
    expect(() => copy({ a: 1 }, {})).toThrow('declares no fields');
  });

  test('reads getters, calls setters and skips lone getters', () => {
    class Dto {
      #seen;
      @JsonField(() => Boolean) get isDark() {
        return this.#seen;
      }
      set isDark(value) {
        this.#seen = `set ${value}`;
      }
      @IsString() get theme() {
        return 'fixed';
      }
    }
    expect(copy(new Settings(), Dto)).toMatchObject({ isDark: 'set false', theme: 'fixed' });
  });

  test('undefined never overwrites, and null does unless it is skipped', () => {
    class Dto {
      a = 'A';
      b = 'B';
    }
    const mapper = createMapper(Object, Dto, { nulls: 'skip' });
    expect(coldAndWarm(() => copy({ a: undefined, b: null }, Dto))).toEqual({ a: 'A', b: null });
    expect(coldAndWarm(() => mapper.map({ a: undefined, b: null }))).toEqual({ a: 'A', b: 'B' });
  });

  test.each([
    [String, DAY_ONE, '2020-03-04T10:30:00.000Z'],
    [Date, '2020-03-04T11:30:00+01:00', DAY_ONE],
    [String, 7n, '7'],
    [BigInt, '7', 7n],
    [String, 1.5, '1.5'],
    [Number, '12.50', 12.5],
    [Number, 7n, 7],
    [[String], new Set([1]), ['1']],
    [setOf(Number), ['1'], new Set([1])],
    [recordOf(String), new Map([[1, 2]]), { 1: '2' }],
    [mapOf(Number, Number), { 1: 2 }, new Map([[1, 2]])],
    [money, { cents: 1 }, new Money(1)],
  ])('converts without loss in case %#', (type, value, expected) => {
    const Dto = defineModel({ value: type });
    expect(coldAndWarm(() => copy({ value }, Dto).value)).toStrictEqual(expected);
  });

  test.each([
    [Number, '9007199254740993'],
    [Number, 2n ** 60n + 1n],
    [Number, ''],
    [BigInt, 1.5],
    [Date, '2020-03-04 10:30'],
    [Date, 5],
    [Boolean, 1],
    [String, {}],
    [enumOf(['a']), 'b'],
    [setOf(Number), [1, 1]],
    [[String], 'a'],
    [CityDto, 'Porto'],
    [CityDto, []],
  ])('refuses to lose anything in case %#', (type, value) => {
    const Dto = defineModel({ list: [defineModel({ value: type })] });
    expect(coldAndWarm(() => issuesOf(() => copy({ list: [{ value }] }, Dto)))).toEqual([
      'type at list[0].value',
    ]);
  });

  test('a polymorphic source goes to the variant with its tag', () => {
    const CardDto = defineModel({ last4: String });
    const Dto = defineModel({
      payment: oneOf('type', { card: CardDto, bank: defineModel({ iban: String }) }),
    });
    const { payment } = createMapper(Settings, Dto).map(
      make(Settings, { payment: make(Card, { last4: '1', expires: DAY_ONE }) }),
    );
    expect(payment).toStrictEqual(make(CardDto, { last4: '1' }));
  });

  test('takes converters, paths, functions and nested mappers', () => {
    const Stop = defineModel({ label: String });
    const Dto = defineModel({
      city: String,
      count: Number,
      addresses: [Stop],
      home: Stop,
      lastSeen: recordOf(Number),
    });
    const stops = createMapper(Address, Stop, { fields: { label: 'city' } });
    const mapper = createMapper(Settings, Dto, {
      fields: {
        city: 'home.city',
        count: (settings) => settings.addresses.length,
        addresses: stops,
        home: stops,
      },
      converters: [{ from: Date, to: Number, convert: (date) => date.getUTCFullYear() }],
    });
    const settings = make(Settings, { addresses: [{ city: 'A' }], lastSeen: new Map([['web', DAY_ONE]]) });
    expect(coldAndWarm(() => mapper.map(settings))).toEqual({
      count: 1,
      addresses: [{ label: 'A' }],
      lastSeen: { web: 2020 },
    });
    expect(mapper.map(make(Settings, { home: { city: 'B' } }))).toMatchObject({
      city: 'B',
      home: { label: 'B' },
    });
    expect(issuesOf(() => mapper.mapMany([settings, make(Settings, { addresses: [{ city: {} }] })]))).toEqual(
      ['type at [1].addresses[0].label'],
    );
  });

  test('rename covers a convention', () => {
    const Dto = defineModel({ id: Number, firstName: String });
    const rename = (field) => `user_${field.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)}`;
    expect(copy({ id: 1, user_first_name: 'Ada' }, Dto, { rename })).toEqual({ id: 1, firstName: 'Ada' });
  });

  test('only and except take nested paths', () => {
    const settings = make(Settings, {
      theme: 'dark',
      addresses: [{ city: 'A', zip: '1' }],
      extra: { a: 1, secret: 2 },
    });
    expect(copy(settings, Settings, { except: ['theme', 'addresses.zip', 'extra.secret'] })).toEqual(
      make(Settings, { addresses: [{ city: 'A' }], extra: { a: 1 } }),
    );
    expect(copy(settings, Settings, { only: ['theme'] })).toEqual(make(Settings, { theme: 'dark' }));
  });

  test('names are only ever data in generated code', () => {
    const name = '"]; throw new Error("ran"); // \u2028 ${x}';
    const Dto = defineModel({ [name]: String, toString: String });
    expect(coldAndWarm(() => ({ ...copy({ [name]: 'a' }, Dto) }))).toEqual({ [name]: 'a' });
  });

  test('keeps the shape of a graph, however long its chains', () => {
    class Link {
      @JsonField(() => Link) next?: Link;
      @JsonField(() => Link) first?: Link;
    }
    const first = {};
    let last = first;
    for (let count = 0; count < 20_000; count++) last = last.next = { first };
    for (const result of [copy(first, Link), clone(first)]) {
      let [link, length] = [result, 0];
      for (; link.next; link = link.next) length++;
      expect([length, link.first === result, result === first]).toEqual([20_000, true, false]);
    }
  });

  test('fills an existing object in place, all or nothing', () => {
    const settings = parseJson(Settings, '{"home":{"city":"A","zip":"1","floor":2}}');
    const { home } = settings;
    expect(copy({ theme: 'dark', home: { city: 'B' } }, settings)).toBe(settings);
    expect(settings.home).toBe(home);
    const text = stringifyJson(Settings, settings);
    expect(text).toContain('"home":{"city":"B","zip":"1","floor":2}');
    expect(issuesOf(() => copy({ theme: 'light', home: { city: 'C' }, volume: 'x' }, settings))).toEqual([
      'type at volume',
    ]);
    expect(stringifyJson(Settings, settings)).toBe(text);
  });
});

describe('createMapper', () => {
  test('lists every field without a source and every impossible conversion', () => {
    const Dto = defineModel({
      theme: Boolean,
      isDark: Boolean,
      nickname: String,
      home: defineModel({ city: [String], country: String }),
      lastSeen: recordOf(Number),
      payment: oneOf('kind', { bank: Bank }),
      zip: String,
    });
    const options = { fields: { zip: 'home.zipp' } };
    const impossible = [
      'conversion at theme',
      'conversion at home.city',
      'conversion at lastSeen',
      'conversion at payment',
      'unmapped at zip',
    ];
    expect(issuesOf(() => createMapper(Settings, Dto, options)).sort()).toEqual(
      [...impossible, 'unmapped at nickname', 'unmapped at home.country'].sort(),
    );
    expect(issuesOf(() => createMapper(Settings, Dto, { ...options, unmapped: 'ignore' }))).toEqual(
      impossible,
    );
  });

  test('refuses a field that the target does not have', () => {
    expect(errorOf(() => createMapper(Address, CityDto, { fields: { town: 'city' } })).message).toContain(
      '"town"',
    );
  });
});

describe('clone', () => {
  function objectsIn(value, found = new Set()) {
    if (typeof value !== 'object' || value === null) return found;
    found.add(value);
    for (const part of value instanceof Map || value instanceof Set ? value.values() : Object.values(value)) {
      objectsIn(part, found);
    }
    return found;
  }

  test.each([
    ['clone', clone],
    ['copy', (value) => copy(value, value.constructor)],
  ])('%s gives an equal value that shares nothing', (_name, duplicate) => {
    fc.assert(
      fc.property(withValues(modelSchema, 1), ([, value]) => {
        const result = duplicate(value);
        expect(result).toEqual(value);
        const classesIn = (root) =>
          new Set([...objectsIn(root)].map((object) => Object.getPrototypeOf(object).constructor));
        expect(classesIn(result)).toEqual(classesIn(value));
        const originals = objectsIn(value);
        expect([...objectsIn(result)].filter((object) => originals.has(object))).toEqual([]);
      }),
    );
  });

  test('keeps unknown keys, digits and #private fields', () => {
    class Vault {
      #code = 0;
      @JsonField(() => Number) get code() {
        return this.#code;
      }
      set code(value) {
        this.#code = value;
      }
      @JsonField(() => [Date]) opened!: Date[];
    }
    const text = '{"code":9007199254740993,"opened":["2020-03-04T10:30:00.000001Z"],"old":true}';
    expect(stringifyJson(Vault, clone(parseJson(Vault, text)))).toBe(text);
  });
});
