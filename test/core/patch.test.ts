import fc from 'fast-check';
import specCases from 'json-patch-test-suite/spec_tests.json';
import cases from 'json-patch-test-suite/tests.json';
import { applyPatch, clone, defineModel, diff, parseJson, stringifyJson } from 'typeorm-rich-json/core';
import { issuesOf } from '../support/errors';
import { Address, Bank, Card, DAY_ONE, make, Settings } from '../support/models';
import { modelSchema, withValues } from '../support/random-schemas';

describe('json-patch-test-suite', () => {
  const enabled = [...specCases, ...cases].filter((each) => each.patch && !each.disabled);
  const apply = ({ doc, patch }) => applyPatch(JSON.parse(JSON.stringify(doc)), patch);

  test.each(enabled.filter((each) => !each.error))('applies case %#: $comment', (each) => {
    expect(apply(each)).toEqual('expected' in each ? each.expected : each.doc);
  });

  test.each(enabled.filter((each) => each.error))('refuses case %#: $error', (each) => {
    expect(issuesOf(() => apply(each))).toHaveLength(1);
  });
});

describe('diff', () => {
  test('gives plain values with the old ones, under escaped pointers', () => {
    const before = make(Settings, {
      volume: 1,
      tags: new Set(['a', 'b']),
      payment: make(Card, { last4: '1' }),
    });
    const after = make(Settings, {
      theme: 'dark',
      lastSeen: new Map([['a/~', DAY_ONE]]),
      tags: new Set(['c', 'b']),
      payment: make(Bank, { iban: 'X' }),
    });
    expect(diff(before, after)).toStrictEqual([
      { op: 'replace', path: '/theme', value: 'dark', oldValue: 'light' },
      { op: 'remove', path: '/volume', oldValue: 1 },
      { op: 'add', path: '/lastSeen/a~1~0', value: '2020-03-04T10:30:00.000Z' },
      { op: 'remove', path: '/tags/0', oldValue: 'a' },
      { op: 'add', path: '/tags/1', value: 'c' },
      {
        op: 'replace',
        path: '/payment',
        value: { kind: 'bank', iban: 'X' },
        oldValue: { kind: 'card', last4: '1' },
      },
    ]);
  });

  test('stays small for a few edits of a long array', () => {
    const before = Array.from({ length: 1000 }, (_, id) => ({ id }));
    expect(diff(before, before.toSpliced(3, 0, { id: -1 }))).toEqual([
      { op: 'add', path: '/3', value: { id: -1 } },
    ]);
    expect(
      diff(before, before.toSpliced(900, 1).with(500, { id: -2 }).toSpliced(3, 0, { id: -1 })).map(
        ({ op, path }) => op + path,
      ),
    ).toEqual(['add/3', 'replace/501/id', 'remove/901']);
  });

  test('sees no change in the order of keys or Set members', () => {
    expect(diff({ a: new Set([1, 2]), b: 1 }, { b: 1, a: new Set([2, 1]) })).toEqual([]);
    expect(diff({ a: new Settings() }, { a: make(Settings, { tags: new Set(['x']) }) })).toEqual([
      { op: 'add', path: '/a/tags/0', value: 'x' },
    ]);
  });

  test('applied to a clone of the first value gives the second, for any schema', () => {
    fc.assert(
      fc.property(withValues(modelSchema, 2), ([, before, after]) => {
        expect(applyPatch(clone(before), JSON.parse(JSON.stringify(diff(before, after))))).toEqual(after);
      }),
      { numRuns: 1000 },
    );
  });
});

describe('applyPatch', () => {
  const load = () =>
    parseJson(
      Settings,
      '{"addresses":[{"city":"A","floor":1},{"city":"B"}],"tags":["a"],"payment":{"kind":"card"}}',
    );

  test('does all six operations on rich values', () => {
    const settings = applyPatch(load(), [
      { op: 'test', path: '/payment/kind', value: 'card' },
      { op: 'add', path: '/lastSeen/web', value: DAY_ONE.toISOString() },
      { op: 'copy', from: '/lastSeen/web', path: '/payment/expires' },
      { op: 'move', from: '/addresses/0', path: '/home' },
      { op: 'replace', path: '/addresses/0', value: { city: 'C' } },
      { op: 'add', path: '/tags/-', value: 'b' },
      { op: 'remove', path: '/tags/0' },
    ]);
    expect(settings).toMatchObject({
      payment: { expires: DAY_ONE },
      addresses: [make(Address, { city: 'C' })],
      tags: new Set(['b']),
    });
    expect(stringifyJson(Settings, settings)).toContain('"home":{"city":"A","floor":1}');
  });

  test.each([
    [{ op: 'test', path: '/theme', value: 'light' }, 'test-failed at theme'],
    [{ op: 'replace', path: '/theme', value: 'pink' }, 'isIn at theme'],
    [{ op: 'add', path: '/addresses/-', value: { city: 5 } }, 'type at addresses[1].city'],
    [{ op: 'add', path: '/__proto__/x', value: 1 }, 'unknown-key at __proto__'],
    [{ op: 'replace', path: '/payment/kind', value: 'bank' }, 'type at payment.kind'],
    [{ op: 'remove', path: '/volume' }, 'missing at volume'],
    [{ op: 'replace', path: '/notify', value: { sms: true } }, 'forbidden at notify'],
    [{ op: 'copy', from: '/notify/sms', path: '/extra' }, 'forbidden at notify.sms'],
  ])('takes everything back when %j fails', (failing, issue) => {
    const settings = load();
    const operations = [
      { op: 'replace', path: '/theme', value: 'dark' },
      { op: 'remove', path: '/addresses/0' },
      failing,
    ];
    expect(new Set(issuesOf(() => applyPatch(settings, operations, { except: ['notify.sms'] })))).toEqual(
      new Set([issue]),
    );
    expect(stringifyJson(Settings, settings)).toBe(stringifyJson(Settings, load()));
  });

  test('stops a patch that doubles the document again and again', () => {
    const operations = Array(40).fill({ op: 'copy', from: '/list', path: '/list/-' });
    expect(issuesOf(() => applyPatch({ list: ['x'] }, operations, { limits: { maxBytes: 10_000 } }))).toEqual(
      ['limit'],
    );
  });
});

describe('a number that a double cannot hold', () => {
  const [id, fraction] = ['9007199254740993', '0.12345678901234567'];
  const text = `{"id":${id},"list":[${fraction},2],"box":{}}`;
  const after = (op, from, path) =>
    stringifyJson(Object, applyPatch(parseJson(Object, text), [{ op, from, path }]));

  test.each([
    ['move', '/id', '/box/id', `{"list":[${fraction},2],"box":{"id":${id}}}`],
    ['move', '/list/0', '/list/-', `{"id":${id},"list":[2,${fraction}],"box":{}}`],
    ['copy', '/list', '/box', `{"id":${id},"list":[${fraction},2],"box":[${fraction},2]}`],
    ['copy', '/list/1', '/box', `{"id":${id},"list":[${fraction},2],"box":2}`],
  ])('keeps its digits through a %s from %s to %s', (op, from, path, expected) => {
    expect(after(op, from, path)).toBe(expected);
  });

  test.each([
    ['copy', '/id'],
    ['copy', '/list/0'],
    ['move', '/list/0'],
  ])('is not rounded by a %s from %s', (op, from) => {
    expect(issuesOf(() => after(op, from, '/other'))).toEqual(['precision at other']);
  });

  test('is not rounded by a move outside the document that it was read with', () => {
    const holder = { first: parseJson(Object, text), second: {} };
    for (const path of ['/second/id', '/first/other']) {
      expect(() => applyPatch(holder, [{ op: 'move', from: '/first/id', path }])).toThrow('would round');
    }
    expect(stringifyJson(Object, holder.first)).toBe(text);
  });

  test('is not rounded on its way to a place of another type', () => {
    const Model = defineModel({ typed: [Number], loose: Object });
    const value = parseJson(Model, `{"typed":[${fraction}]}`);
    const move = [{ op: 'move', from: '/typed', path: '/loose' }];
    expect(issuesOf(() => applyPatch(value, move))).toEqual(['precision at loose']);
    expect(stringifyJson(Model, value)).toBe(`{"typed":[${fraction}]}`);
  });
});
