import { randomUUID } from 'node:crypto';
import {
  applyPatch,
  copy,
  defineModel,
  fieldsOf,
  isDirty,
  JsonField,
  JsonModel,
  merge,
  setOf,
  toPlain,
} from 'typeorm-rich-json';
import { onEveryDatabase, sqlite } from '../support/databases';
import { withDoc } from '../support/documents';
import { rejectedIssuesOf } from '../support/errors';
import { times } from '../support/processes';

const fields = { name: String, qty: Number, note: String };
const [Item, KeyedItem] = [defineModel(fields), defineModel(fields, { key: 'name' })];
const item = (name, qty = 1, more = {}) => ({ name, qty, ...more });
const cart = [item('A'), item('B'), item('C')];
const show = (items) => items.map(({ name, qty, note = '' }) => name + qty + note).join(' ');

/** Saves their edit and then ours. Gives what is stored, or the issues of a conflict that wrote nothing. */
async function race(type, start, editTheirs, editOurs) {
  const { docs, ours, rival, stored, load } = await withDoc(sqlite, type, start);
  editOurs(ours.body, ours);
  await rival(editTheirs);
  const before = await stored();
  const saving = docs.save(ours);
  if (
    await saving.then(
      () => true,
      () => false,
    )
  ) {
    expect([toPlain(type, ours.body), isDirty(ours)]).toEqual([toPlain(type, (await load()).body), false]);
    return stored();
  }
  expect(await stored()).toEqual(before);
  return (await rejectedIssuesOf(saving)).join();
}

describe.each([
  ['a declared key', [KeyedItem]],
  ['no key', [Item]],
  ['no schema', Object],
])('in a list of objects with %s', (_name, type) => {
  test.each([
    ['edits to two items', (l) => (l[0].qty = 5), (l) => (l[1].qty = 7), 'A5 B7 C1'],
    ['edits to two fields of one item', (l) => (l[1].qty = 5), (l) => (l[1].note = '!'), 'A1 B5! C1'],
    ['edits to one field', (l) => (l[1].qty = 5), (l) => (l[1].qty = 7), 'A1 B7 C1'],
    ['a removal and a push', (l) => l.push(item('D')), (l) => l.shift(), 'B1 C1 D1'],
    ['a removal beside an edit', (l) => l.shift() && (l[0].qty = 5), (l) => (l[1].note = '!'), 'B5! C1'],
    ['two insertions', (l) => l.splice(1, 0, item('X')), (l) => l.unshift(item('Y')), 'Y1 A1 X1 B1 C1'],
    ['a reordering and an edit', (l) => l.reverse(), (l) => (l[0].qty = 7), 'C1 B1 A7'],
    ['an edit and a reordering', (l) => (l[0].qty = 5), (l) => l.reverse(), 'C1 B1 A5'],
    ['a move with an edit', (l) => l.push({ ...l.shift(), qty: 5 }), (l) => (l[0].note = '!'), 'B1 C1 A5!'],
    ['the same removal', (l) => l.pop(), (l) => l.pop(), 'A1 B1'],
  ])('%s combine', async (_name, editTheirs, editOurs, expected) => {
    expect(show(await race(type, cart, editTheirs, editOurs))).toBe(expected);
  });

  test.each([
    ['an edit of a removed item', (l) => l.splice(1, 1), (l) => (l[1].qty = 7)],
    ['a removal of an edited item', (l) => (l[1].qty = 5), (l) => l.splice(1, 1)],
    ['an edit of a replaced item', (l) => (l[1] = item('X')), (l) => (l[1].qty = 7)],
  ])('%s is a conflict', async (_name, editTheirs, editOurs) => {
    expect(await race(type, cart, editTheirs, editOurs)).toBe('conflict at [1]');
  });

  test('a reference stays with its item, and is detached if that is gone', async () => {
    const { docs, ours, rival, stored } = await withDoc(sqlite, type, cart);
    const [a, b, c] = ours.body;
    await rival((list) => list.splice(0, 3, { ...list[2], qty: 3 }, item('X'), list[0]));
    a.note = '!';
    await docs.save(ours);
    expect([ours.body.indexOf(a), ours.body.indexOf(b), ours.body.indexOf(c), c.qty]).toEqual([2, -1, 0, 3]);
    b.qty = c.qty = 9;
    await docs.save(ours);
    expect(show(await stored())).toBe('C9 X1 A1!');
  });
});

test('a declared key makes two pushes one item, and without one they are two', async () => {
  const pushes = [(l) => l.push(item('D', 2)), (l) => l.push(item('D', 2, { note: '!' }))];
  expect(show(await race([KeyedItem], [], ...pushes))).toBe('D2!');
  expect(show(await race([Item], [], ...pushes))).toBe('D2 D2!');
  expect(show(await race([Item], [], pushes[0], pushes[0]))).toBe('D2 D2');
});

test('an id tells items apart where all else is alike', async () => {
  const start = [{ id: 1, label: 'x', qty: 1 }];
  expect(
    await race(
      Object,
      start,
      (l) => (l[0].id = 2),
      (l) => (l[0].qty = 2),
    ),
  ).toBe('conflict at [0]');
});

test('an item that both changed past recognition is a conflict, and is not doubled', async () => {
  expect(
    await race(
      [Item],
      cart,
      (l) => (l[1].name = 'X'),
      (l) => (l[1].name = 'Y'),
    ),
  ).toBe('conflict at [1]');
  expect(
    await race(
      [Item],
      cart,
      (l) => l.splice(1, 1),
      (l) => (l[1].name = 'Y'),
    ),
  ).toBe('conflict at [1]');
});

test('a key must be a field', () => {
  expect(() => fieldsOf(defineModel(fields, { key: 'sku' }))).toThrow('the key of Model is "sku"');
});

test('members of a Set of models are edited like items', async () => {
  const edits = [
    (set) => ([...set.add(item('D'))][0].qty = 5),
    (set) => ([...set.add(item('D'))][0].note = '!'),
  ];
  expect(show(await race(setOf(Item), cart, ...edits))).toBe('A5! B1 C1 D1');
});

test.each([
  [[1, 2, 3], (l) => (l[0] = 9), (l) => (l[1] = 8), [9, 8, 3]],
  [[0, 0, 0], (l) => (l[1] = 5), (l) => Object.assign(l, { 0: 1, 2: 2 }), [1, 5, 2]],
  [[1, 2, 3], (l) => l.push(l.shift() + 3), (l) => l.push(l.shift() + 4), [2, 3, 4, 5]],
  [[1, 2], (l) => (l[0] = 7), (l) => (l[0] = 7), [7, 2]],
  [[1, 2], (l) => (l[0] = 7), (l) => (l[0] = 8), 'conflict'],
  [[[1], [2]], (l) => l[1].push(3), (l) => l[1].push(4), [[1], [2, 3, 4]]],
])('plain values in %j, case %#', async (start, editTheirs, editOurs, expected) => {
  expect(await race(Object, start, editTheirs, editOurs)).toEqual(expected);
});

describe('a list that is given whole', () => {
  class Place {
    @JsonField(() => [String]) tags = [];
    @JsonField(() => [Number]) point;
  }

  test.each([
    ['merge', (place, values) => merge(place, values)],
    ['copy', (place, values) => copy(values, place)],
    [
      'applyPatch',
      (place, values) =>
        applyPatch(
          place,
          Object.entries(values).map(([key, value]) => ({ op: 'add', path: `/${key}`, value })),
        ),
    ],
  ])('by %s is stored once, and never joined to another', async (_name, give) => {
    const giving = (values) => (place) => give(place, values);
    const both = { tags: ['a', 'b'], point: [1, 2] };
    expect(await race(Place, {}, giving(both), giving(both))).toEqual(both);
    expect(
      await race(Place, { tags: ['a'] }, giving({ tags: ['a', 'b'] }), giving({ tags: ['a', 'b', 'c'] })),
    ).toEqual({ tags: ['a', 'b', 'c'] });
    expect(await race(Place, {}, giving(both), giving({ tags: ['c'], point: [3, 4] }))).toBe(
      'conflict at tags,conflict at point',
    );
  });

  test('by assignment to an absent field is a conflict, while appends to one add up', async () => {
    expect(
      await race(
        Place,
        {},
        (p) => (p.point = [1, 2]),
        (p) => (p.point = [3, 4]),
      ),
    ).toBe('conflict at point');
    const append = (place) => merge(place, { point: [1] }, { arrays: 'append' });
    expect((await race(Place, {}, append, append)).point).toEqual([1, 1]);
  });
});

test('an atomic model is all from one writer', async () => {
  @JsonModel({ atomic: true })
  class Address {
    @JsonField() city: string = '';
    @JsonField() zip: string = '';
  }
  const Person = defineModel({ home: Address, age: Number });
  const start = { home: { city: 'Porto', zip: '4000' } };
  const move = (person) => (person.home.city = 'Faro');
  expect(await race(Person, start, move, (p) => (p.home.zip = '4100'))).toEqual({
    home: { city: 'Porto', zip: '4100' },
  });
  expect(await race(Person, start, move, (p) => (p.age = 1))).toEqual({
    home: { city: 'Faro', zip: '4000' },
    age: 1,
  });
  expect(
    await race(
      Person,
      {},
      (p) => (p.home = { city: 'Faro' }),
      (p) => (p.home = { zip: '1' }),
    ),
  ).toEqual({ home: { city: '', zip: '1' } });
});

test('an old item is itself, whichever id each reader generates for it', async () => {
  class Note {
    @JsonField() id: string = randomUUID();
    @JsonField() text: string = '';
    @JsonField() done: boolean = false;
  }
  const notes = await race(
    [Note],
    [{ text: 'old' }],
    (l) => l.push({ text: 'theirs' }),
    (l) => l.push({ text: 'ours' }) && (l[0].done = true),
  );
  expect(notes.map(({ text, done }) => [text, done])).toEqual([
    ['old', true],
    ['theirs', false],
    ['ours', false],
  ]);
});

onEveryDatabase((database) => {
  test.each(database.jsonTypes)(
    '6 writers who each count up their own line of a %s cart lose nothing',
    async (type) => {
      const lines = [...'ABCDEF'].map((name) => item(name, 0));
      const { docs, load } = await withDoc(database, [Item], lines, { type });
      await times(6, async (writer) => {
        for (let round = 0; round < 25; round++) {
          const doc = await load();
          doc.body[writer].qty++;
          await docs.save(doc);
        }
      });
      expect(show((await load()).body)).toBe('A25 B25 C25 D25 E25 F25');
    },
  );
});

describe('an array of primitives that keeps its length', () => {
  const set = (values) => (list) => Object.assign(list, values);
  const shiftIn = (value) => (list) => list.push(value) && list.shift();

  test.each([
    [[25, 30, 24, 18], { 1: 31, 3: 19 }, { 0: 26, 2: 25 }, [26, 31, 25, 19]],
    [[true, false, true, false], { 0: false, 1: true }, { 1: true }, [false, true, true, false]],
    [[0, 1, 0, 1], { 0: 1 }, { 0: 1, 1: 0 }, [1, 0, 0, 1]],
    [[25, 30, 24], { 0: 26, 2: 25 }, { 0: 26 }, [26, 30, 25]],
  ])('merges by index: %j with %j and %j', async (start, theirs, ours, expected) => {
    expect(await race(Object, start, set(theirs), set(ours))).toEqual(expected);
  });

  test('keeps both pushes to a capped log, or conflicts where they look like one edit', async () => {
    expect(await race(Object, ['a', 'b', 'c'], shiftIn('f'), shiftIn('f'))).toEqual(['b', 'c', 'f', 'f']);
    expect(await race(Object, ['ok', 'ok', 'ok'], shiftIn('f'), shiftIn('f'))).toBe('conflict');
  });
});
