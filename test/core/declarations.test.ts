import {
  clone,
  copy,
  createMapper,
  defineModel,
  diff,
  fromPlain,
  JsonField,
  merge,
  oneOf,
  parseJson,
  stringifyJson,
} from 'typeorm-rich-json/core';
import { make } from '../support/models';

describe('a plain form does not depend on what else was compiled', () => {
  const plainOf = (value) => JSON.parse(JSON.stringify(value));
  let Card, byKind, byType;
  beforeEach(() => {
    Card = defineModel({ last4: String });
    [byKind, byType] = [oneOf('kind', { card: Card }), oneOf('type', { plastic: Card })];
  });

  test('an instance that no union made has no tag', () => {
    const card = make(Card, { last4: '1' });
    expect([byKind, byType].map((union) => stringifyJson(union, card))).toEqual([
      '{"kind":"card","last4":"1"}',
      '{"type":"plastic","last4":"1"}',
    ]);
    expect(plainOf(card)).toEqual({ last4: '1' });
    expect(fromPlain(Card, plainOf(card))).toStrictEqual(card);
  });

  test('an instance that a union made keeps the tag of that union', () => {
    const [first, second] = [parseJson(byKind, '{"kind":"card"}'), fromPlain(byType, { type: 'plastic' })];
    expect([first, second, clone(first), copy(first, defineModel({ last4: String }))].map(plainOf)).toEqual([
      { kind: 'card' },
      { type: 'plastic' },
      { kind: 'card' },
      {},
    ]);
    expect(fromPlain(byKind, plainOf(first))).toStrictEqual(first);
    expect(merge(first, { kind: 'card', last4: '2' }).last4).toBe('2');
    expect(diff(first, make(Card, { last4: '3' }))).toEqual([
      { op: 'replace', path: '/last4', value: '3', oldValue: '2' },
    ]);
    expect(diff([first], [make(Card, { last4: '2' })])).toEqual([]);
  });
});

describe('a later declaration reaches', () => {
  const source = { a: 1, b: 2 };

  test('copy, and a mapper that was made before it', () => {
    class Target {
      a = 0;
    }
    const mapper = createMapper(Object, Target);
    const copies = () =>
      [copy(source, Target), copy(source, new Target()), mapper.map(source)].map((each) => ({ ...each }));
    for (let round = 0; round < 20; round++) expect(copies()).toEqual(Array(3).fill({ a: 1 }));
    defineModel(Target, { b: Number });
    expect(copies()).toEqual(Array(3).fill(source));
  });

  test('an instance that a union made before it, and keeps what that had as an unknown key', () => {
    const Card = defineModel({ a: Number });
    const union = oneOf('kind', { card: Card });
    const text = '{"kind":"card","a":1,"b":2}';
    const [early, edited] = [parseJson(union, text), parseJson(union, text)];
    defineModel(Card, { b: Number });
    expect(stringifyJson(union, early)).toBe(text);
    expect(diff(merge(edited, { b: 3 }), parseJson(union, text))).toEqual([
      { op: 'replace', path: '/b', value: 2, oldValue: 3 },
    ]);
  });

  test('no class that a field made for itself', () => {
    class Outer {
      @JsonField(() => defineModel({ a: Number })) inner;
    }
    const text = JSON.stringify({ inner: source });
    const value = parseJson(Outer, text);
    defineModel(Outer, { other: Number });
    expect(stringifyJson(Outer, copy(value, Outer))).toBe(text);
  });

  test('the models that contain the class or extend it', () => {
    const Part = defineModel({ a: Number });
    class Child extends Part {}
    class Whole {
      @JsonField(() => [Part]) parts;
      @JsonField(() => Child) child;
    }
    const input = { parts: [source], child: source };
    expect(copy(input, Whole)).toEqual({ parts: [{ a: 1 }], child: { a: 1 } });
    defineModel(Part, { b: Number });
    expect([copy(input, Whole), parseJson(Whole, JSON.stringify(input))]).toEqual([input, input]);
  });
});
