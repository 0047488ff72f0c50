import { ArrayMaxSize, IsOptional, IsString } from 'class-validator';
import fc from 'fast-check';
import {
  CLEAR,
  defineModel,
  flatten,
  getPath,
  JsonField,
  mapOf,
  merge,
  parseJson,
  setOf,
  setPath,
  stringifyJson,
  toPlain,
} from 'typeorm-rich-json/core';
import { errorOf, issuesOf } from '../support/errors';
import { Address, Bank, Card, DAY_ONE, make, Notify, Settings } from '../support/models';
import { modelSchema, withValues } from '../support/random-schemas';

const filled = () =>
  parseJson(
    Settings,
    JSON.stringify({
      volume: 3,
      home: { city: 'Porto', zip: '4000' },
      addresses: [
        { city: 'A', zip: '1', floor: 1 },
        { city: 'B', zip: '2' },
      ],
      lastSeen: { web: DAY_ONE, 'a.b': DAY_ONE },
      tags: ['x'],
      counts: { a: 1, b: 2, c: 3 },
      payment: { kind: 'card', last4: '1234' },
    }),
  );
const text = (settings) => stringifyJson(Settings, settings);

describe('merge', () => {
  test('changes nested objects in place and keeps their siblings', () => {
    const settings = filled();
    const { notify, lastSeen } = settings;
    expect(
      merge(settings, { notify: { email: false }, lastSeen: { app: '2021-01-01T01:00:00+01:00' } }),
    ).toBe(settings);
    expect(settings.notify).toBe(notify);
    expect(notify).toStrictEqual(make(Notify, { email: false }));
    expect(settings.lastSeen).toBe(lastSeen);
    expect([...lastSeen.values()]).toEqual([DAY_ONE, DAY_ONE, new Date('2021-01-01T00:00:00Z')]);
  });

  test.each([
    ['skip', undefined, '4000'],
    ['skip', null, '4000'],
    ['skip', CLEAR, null],
    ['set', undefined, '4000'],
    ['set', null, null],
    ['set', CLEAR, null],
    ['delete', undefined, '4000'],
    ['delete', null, undefined],
    ['delete', CLEAR, null],
  ])('with nulls: %s, %p gives %p', (nulls, zip, expected) => {
    expect(merge(filled(), { home: { zip } }, { nulls }).home.zip).toBe(expected);
  });

  test('false, 0, the empty string and the empty array are values', () => {
    const patch = { notify: { email: false }, volume: 0, home: { zip: '' }, addresses: [] };
    expect(merge(filled(), patch)).toMatchObject(patch);
  });

  test('creates what is missing with its defaults, but not for a patch that says nothing', () => {
    const settings = make(Settings, { notify: null });
    merge(settings, { notify: { sms: true }, home: { zip: null } });
    expect(settings.notify).toStrictEqual(make(Notify, { sms: true }));
    expect(settings.home).toBeUndefined();
  });

  test('takes a DTO, whose unset fields change nothing', () => {
    class HomeDto {
      @IsOptional() city?: string;
      @IsOptional() zip?: string;
    }
    class SettingsDto {
      theme?: string;
      home?: HomeDto;
    }
    const settings = merge(filled(), make(SettingsDto, { home: make(HomeDto, { zip: '9' }) }));
    expect(settings).toMatchObject({ theme: 'light', home: { city: 'Porto', zip: '9' } });
  });

  test('merges within a variant, and replaces it for a new tag', () => {
    const settings = merge(filled(), { payment: { kind: 'card', expires: DAY_ONE } });
    expect(settings.payment).toStrictEqual(make(Card, { last4: '1234', expires: DAY_ONE }));
    expect(merge(settings, { payment: { kind: 'bank', iban: 'X' } }).payment).toStrictEqual(
      make(Bank, { iban: 'X' }),
    );
    expect(merge(settings, { payment: make(Card, { last4: '9' }) }).payment).toStrictEqual(
      make(Card, { last4: '9' }),
    );
    expect(issuesOf(() => merge(new Settings(), { payment: { iban: 'X' } }))).toEqual(['type at payment']);
  });

  test('replaces, appends to or matches arrays and Sets', () => {
    const patch = { addresses: [{ city: 'B', zip: '9' }, { city: 'C' }], tags: ['x', 'y'] };
    const result = (arrays) => {
      const { addresses, tags } = merge(filled(), patch, { arrays });
      return [addresses.map(({ city, zip = '' }) => city + zip), [...tags]];
    };
    expect(result('replace')).toEqual([
      ['B9', 'C'],
      ['x', 'y'],
    ]);
    expect(result('append')).toEqual([
      ['A1', 'B2', 'B9', 'C'],
      ['x', 'y'],
    ]);
    expect(result({ by: 'city' })).toEqual([
      ['A1', 'B9', 'C'],
      ['x', 'y'],
    ]);
  });

  test('an item that is sent back as it was keeps its unknown keys', () => {
    expect(text(merge(filled(), { addresses: [{ city: 'New' }, { city: 'A', zip: '1' }] }))).toContain(
      '{"city":"A","zip":"1","floor":1}',
    );
  });

  test('neither changes the patch nor shares anything with it', () => {
    const patch = {
      home: make(Address, { city: 'A' }),
      lastSeen: new Map([['web', new Date(DAY_ONE)]]),
      extra: { list: [{ n: 1 }] },
    };
    const before = structuredClone(patch);
    const settings = merge(new Settings(), patch);
    settings.home.city = 'B';
    settings.lastSeen.get('web').setTime(0);
    settings.extra.list[0].n = 2;
    expect(JSON.stringify([patch, [...patch.lastSeen]])).toBe(JSON.stringify([before, [...before.lastSeen]]));
  });

  test('is all or nothing, and lists every issue', () => {
    const settings = filled();
    const before = text(settings);
    const patch = {
      theme: 'pink',
      volume: 'loud',
      nope: 1,
      notify: { email: false },
      counts: { a: null, d: 4 },
      tags: ['y'],
      addresses: [{ zip: '3' }],
      lastSeen: { web: 'yesterday' },
      payment: { kind: 'bank' },
    };
    expect(issuesOf(() => merge(settings, patch, { nulls: 'delete', arrays: 'append' })).sort()).toEqual([
      'isIn at theme',
      'isString at addresses[2].city',
      'type at lastSeen.web',
      'type at volume',
      'unknown-key at nope',
    ]);
    expect(text(settings)).toBe(before);
  });

  test('puts the target back when a setter throws', () => {
    class Guarded {
      @JsonField() a: number = 1;
      @JsonField(() => Number) get b() {
        return 0;
      }
      set b(_value) {
        throw new Error('no');
      }
    }
    const guarded = new Guarded();
    expect(() => merge(guarded, { a: 2, b: 2 })).toThrow('no');
    expect(guarded.a).toBe(1);
  });

  test('runs rules on the result, for the touched properties only', () => {
    class Post {
      @IsString() title!: string;
      @ArrayMaxSize(2) @JsonField(() => [String]) tags = ['a', 'b'];
    }
    expect(merge(new Post(), { tags: ['c'] }).tags).toEqual(['c']);
    expect(issuesOf(() => merge(new Post(), { tags: ['c'] }, { arrays: 'append' }))).toEqual([
      'arrayMaxSize at tags',
    ]);
    expect(merge(new Post(), { tags: ['c'] }, { arrays: 'append', validate: false }).tags).toHaveLength(3);
  });

  test('works on Maps, arrays and plain objects', () => {
    expect(merge(new Map([['a', { x: 1 }]]), { a: { y: 2 }, b: 3 })).toEqual(
      new Map([
        ['a', { x: 1, y: 2 }],
        ['b', 3],
      ]),
    );
    expect(merge([1, 2], [3], { arrays: 'append' })).toEqual([1, 2, 3]);
    expect(
      merge({ list: [{ id: 1, a: 1 }] }, { list: [{ id: 1, b: DAY_ONE }] }, { arrays: { by: 'id' } }),
    ).toEqual({ list: [{ id: 1, a: 1, b: DAY_ONE }] });
    expect(issuesOf(() => merge(new Settings(), 'text'))).toEqual(['type']);
  });

  test.each([
    [{ a: 'b' }, { a: 'c' }, { a: 'c' }],
    [{ a: 'b' }, { b: 'c' }, { a: 'b', b: 'c' }],
    [{ a: 'b' }, { a: null }, {}],
    [{ a: 'b', b: 'c' }, { a: null }, { b: 'c' }],
    [{ a: ['b'] }, { a: 'c' }, { a: 'c' }],
    [{ a: 'c' }, { a: ['b'] }, { a: ['b'] }],
    [{ a: { b: 'c' } }, { a: { b: 'd', c: null } }, { a: { b: 'd' } }],
    [{ a: [{ b: 'c' }] }, { a: [1] }, { a: [1] }],
    [
      ['a', 'b'],
      ['c', 'd'],
      ['c', 'd'],
    ],
    [{ a: 'b' }, ['c'], ['c']],
    [{ a: 'foo' }, null, null],
    [{ a: 'foo' }, 'bar', 'bar'],
    [{ e: null }, { a: 1 }, { e: null, a: 1 }],
    [[1, 2], { a: 'b', c: null }, { a: 'b' }],
    [{}, { a: { bb: { ccc: null } } }, { a: { bb: {} } }],
  ])('passes RFC 7396 Appendix A: %j with %j', (target, patch, result) => {
    expect(merge(target, patch, { nulls: 'delete' })).toStrictEqual(result);
  });

  test('coerces form fields by their declared type, and only exact ones', () => {
    const form = {
      volume: '42',
      'notify.email': 'false',
      'notify.sms': 'on',
      'home.zip': '007',
      externalId: '9',
    };
    expect(merge(filled(), form, { coerce: true, paths: true })).toMatchObject({
      volume: 42,
      notify: { email: false, sms: true },
      home: { zip: '007' },
      externalId: 9n,
    });
    for (const volume of ['', '12abc', ' 1', '0x10', 'Infinity']) {
      expect(issuesOf(() => merge(filled(), { volume }, { coerce: true }))).toEqual(['type at volume']);
    }
  });

  test('never writes a method or a prototype', () => {
    class Bare {
      value = 1;
      run() {}
    }
    const attack = JSON.parse('{"__proto__":{"polluted":1},"constructor":{"prototype":{"polluted":1}}}');
    expect(issuesOf(() => merge(new Settings(), { ...attack, toggle: 1, isDark: true }))).toHaveLength(4);
    expect(issuesOf(() => merge(new Bare(), { ...attack, run: 1 }))).toHaveLength(3);
    expect(Object.keys(merge({}, attack))).toEqual(['__proto__', 'constructor']);
    merge(new Settings(), { extra: attack });
    setPath({}, '__proto__.polluted', 1);
    setPath({}, 'constructor.prototype.polluted', 1);
    expect({}.polluted).toBeUndefined();
  });
});

describe('only and except', () => {
  const attempts = [
    ['directly', { home: { zip: '9' } }, {}],
    ['by a dotted key', { 'home.zip': '9' }, { paths: true }],
    ['by a quoted key', { '["home"]["zip"]': '9' }, { paths: true }],
    ['by clearing the parent', { home: CLEAR }, {}],
    ['by a null for the parent', { home: null }, { nulls: 'set' }],
    ['by deleting the parent', { home: null }, { nulls: 'delete' }],
  ];

  describe.each([[{ except: ['home.zip'] }], [{ only: ['home.city'] }]])('%j', (filter) => {
    test.each(attempts)('cannot be bypassed %s', (_name, patch, options) => {
      const settings = filled();
      expect(errorOf(() => merge(settings, patch, { ...filter, ...options })).issues[0].code).toBe(
        'forbidden',
      );
      expect(merge(settings, patch, { ...filter, ...options, unknown: 'ignore' }).home.zip).toBe('4000');
    });

    test('takes the rest, and current values that are sent back', () => {
      expect(
        merge(filled(), { ...toPlain(Settings, filled()), home: { city: 'Faro', zip: '4000' } }, filter).home
          .city,
      ).toBe('Faro');
    });
  });

  test.each([
    [
      'replacing the array',
      {
        addresses: [
          { city: 'A', zip: '9' },
          { city: 'B', zip: '2' },
        ],
      },
      {},
    ],
    ['emptying the array', { addresses: [] }, {}],
    ['appending', { addresses: [{ city: 'C', zip: '9' }] }, { arrays: 'append' }],
    ['matching', { addresses: [{ city: 'A', zip: '9' }] }, { arrays: { by: 'city' } }],
    ['an index', { 'addresses[0].zip': '9' }, { paths: true }],
    ['a new variant', { payment: { kind: 'bank', iban: 'X' } }, {}],
    ['a Map key', { lastSeen: { web: new Date(0) } }, {}],
  ])('reach into arrays, variants and Maps: %s', (_name, patch, options) => {
    const except = ['addresses.zip', 'payment.last4', 'lastSeen.*'];
    expect(errorOf(() => merge(filled(), patch, { except, ...options })).issues[0].code).toBe('forbidden');
  });

  test('allow an array to be replaced where the guarded parts stay', () => {
    const addresses = [{ city: 'X', zip: '1' }, { city: 'Y', zip: '2' }, { city: 'Z' }];
    expect(merge(filled(), { addresses }, { except: ['addresses[*].zip'] }).addresses).toMatchObject(
      addresses,
    );
  });

  test('a misspelt path is an error, since it would guard nothing', () => {
    expect(() => merge(filled(), {}, { except: ['home.zipp'] })).toThrow('except names "home.zipp"');
  });
});

describe('paths', () => {
  test.each([
    ['home.city', 'Porto'],
    ['addresses[1].city', 'B'],
    ['addresses.1.city', 'B'],
    ['lastSeen["a.b"]', DAY_ONE],
    ['lastSeen(a.b)', DAY_ONE],
    ['tags[0]', 'x'],
    ['isDark', false],
    ['addresses.length', 2],
    ['addresses[9].city', undefined],
    ['extra.a.b', undefined],
    ['toggle', undefined],
    ['constructor', undefined],
    ['__proto__', undefined],
  ])('getPath reads %s', (path, expected) => {
    expect(getPath(filled(), path)).toEqual(expected);
  });

  test.each(['a..b', 'a[', 'a[x]', '.a', 'a.', 'a[0]b'])('%s is not a path', (path) => {
    expect(errorOf(() => getPath({}, path)).issues[0].code).toBe('path');
  });

  test('setPath creates models, arrays and Maps by the schema', () => {
    const Shelf = defineModel({ rows: [Notify], grid: [[Number]], byYear: mapOf(Number, setOf(Date)) });
    const shelf = new Shelf();
    setPath(shelf, 'rows[1].sms', 'true', { coerce: true });
    setPath(shelf, 'grid[1][1]', 5);
    setPath(shelf, 'byYear(2020)[0]', DAY_ONE.toISOString());
    expect(shelf).toStrictEqual(
      make(Shelf, {
        rows: [new Notify(), make(Notify, { sms: true })],
        grid: [null, [null, 5]],
        byYear: new Map([[2020, new Set([DAY_ONE])]]),
      }),
    );
    expect(setPath({}, 'a[1].b', 1)).toEqual({ a: [null, { b: 1 }] });
  });

  test('setPath replaces what is there, and leaves nothing behind when it fails', () => {
    expect(setPath(filled(), 'home', { city: 'Faro' }).home).toStrictEqual(make(Address, { city: 'Faro' }));
    const settings = new Settings();
    expect(issuesOf(() => setPath(settings, 'addresses[3].city', 5))).toEqual(['type at addresses[3].city']);
    expect(issuesOf(() => setPath(settings, 'addresses[1001].city', 'A'))).toEqual([
      'limit at addresses[1001]',
    ]);
    expect(settings).toStrictEqual(new Settings());
    expect(
      setPath(settings, 'addresses[1001].city', 'A', { limits: { maxIndexGap: 2000 } }).addresses,
    ).toHaveLength(1002);
  });

  test('flatten lists leaves, tags and empty containers', () => {
    const settings = make(Settings, {
      lastSeen: new Map([['a.b', DAY_ONE]]),
      payment: make(Bank, { iban: 'X' }),
    });
    expect(flatten(settings)).toEqual({
      theme: 'light',
      'notify.email': true,
      'notify.sms': false,
      addresses: [],
      'lastSeen["a.b"]': DAY_ONE,
      tags: [],
      counts: {},
      'payment.kind': 'bank',
      'payment.iban': 'X',
    });
  });

  test('merging what flatten gives rebuilds any value', () => {
    fc.assert(
      fc.property(withValues(modelSchema, 1), ([Model, value]) => {
        expect(merge(new Model(), flatten(value), { paths: true, nulls: 'set' })).toEqual(value);
      }),
    );
  });
});
