import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { clone, customType, defineModel, isDirty, JsonConflictError, recordOf } from 'typeorm-rich-json';
import { onEveryDatabase, sqlite } from '../support/databases';
import { rolledBack, withDoc } from '../support/documents';
import { rejectedIssuesOf } from '../support/errors';
import { make, Settings } from '../support/models';
import { withUser } from '../support/user';

const text =
  '{"theme":"light","addresses":[{"city":"A","floor":1},{"city":"B","floor":2}],"old":9007199254740993}';
const darkened = (settings) => Object.assign(settings, { theme: 'dark' });

describe('an edit of what was loaded merges, and keeps unknown keys', () => {
  test.each([
    ['a spread', (doc) => Object.assign(doc, { body: { ...doc.body, theme: 'dark' } })],
    ['a clone', (doc) => Object.assign(doc, { body: darkened(clone(doc.body)) })],
    ['a spread of the entity too', (doc) => ({ ...doc, body: { ...doc.body, theme: 'dark' } })],
    ['a clone in a new object', (doc) => ({ id: 1, body: darkened(clone(doc.body)) })],
    ['preload', (doc, docs) => darkened(doc.body) && docs.preload(doc)],
    [
      'preload of a spread document',
      (doc, docs) => docs.preload({ id: 1, body: { ...doc.body, theme: 'dark' } }),
    ],
    [
      'repository.merge',
      async (doc, docs) => darkened(doc.body) && docs.merge(await docs.findOneBy({ id: 1 }), doc),
    ],
    ['preload of a spread', (doc, docs) => darkened(doc.body) && docs.preload({ ...doc })],
  ])('made by %s', async (_name, edit) => {
    for (const options of [{}, { lazy: false }]) {
      const { docs, ours, rival, storedText } = await withDoc(sqlite, Settings, text, options);
      await rival((settings) => (settings.volume = 3));
      const saved = await docs.save(await edit(ours, docs));
      expect(JSON.parse(await storedText())).toMatchObject({
        theme: 'dark',
        volume: 3,
        addresses: [{ floor: 1 }, { floor: 2 }],
      });
      expect([await storedText(), isDirty(saved)]).toEqual([
        expect.stringContaining('"old":9007199254740993'),
        false,
      ]);
    }

    const { docs, ours, rival } = await withDoc(sqlite, Settings, text, { onConflict: 'reject' });
    await rival((settings) => (settings.volume = 3));
    expect(await rejectedIssuesOf(docs.save(await edit(ours, docs)))).toEqual(['conflict at volume']);
  });

  test('made by map, filter and sort, from one save to the next', async () => {
    const { docs, ours, stored } = await withDoc(sqlite, Settings, text);
    const edits = [
      [
        (list) => list.map((each) => ({ ...each, zip: '1' })),
        [
          { city: 'A', zip: '1', floor: 1 },
          { city: 'B', zip: '1', floor: 2 },
        ],
      ],
      [
        (list) => list.map((each) => ({ ...each })).reverse(),
        [
          { city: 'B', zip: '1', floor: 2 },
          { city: 'A', zip: '1', floor: 1 },
        ],
      ],
      [(list) => list.slice(1).map((each) => ({ ...each, zip: '2' })), [{ city: 'A', zip: '2', floor: 1 }]],
      [(list) => [{ ...list[0], city: 'Z' }], [{ city: 'Z', zip: '2', floor: 1 }]],
    ];
    for (const [edit, expected] of edits) {
      ours.body = { ...ours.body, addresses: edit(ours.body.addresses) };
      await docs.save(ours);
      expect([(await stored()).addresses, isDirty(ours)]).toEqual([expected, false]);
    }
  });

  test('and digits, and is no change if nothing differs', async () => {
    const { docs, ours, storedText } = await withDoc(sqlite, Object, '{"n":9007199254740993}');
    ours.body = { ...ours.body };
    expect(isDirty(ours)).toBe(false);
    ours.body = { ...ours.body, a: 1 };
    await docs.save(ours);
    expect(await storedText()).toBe('{"n":9007199254740993,"a":1}');
  });

  test.each([
    [Settings, () => new Settings()],
    [recordOf(Object), () => ({})],
  ])('where both writers create the document with ??=, case %#', async (type, create) => {
    const { docs, ours, rival, stored } = await withDoc(sqlite, type, null);
    await rival((_, theirs) => ((theirs.body ??= create()).volume = 3));
    (ours.body ??= create()).theme = 'dark';
    await docs.save(ours);
    expect(await stored()).toMatchObject({ theme: 'dark', volume: 3 });
  });

  test('and an earlier value that is assigned again is stored again', async () => {
    const { docs, ours, stored } = await withDoc(sqlite, Settings, text);
    for (const earlier of [ours.body, clone(ours.body)]) {
      await docs.save(Object.assign(ours, { body: { ...ours.body, theme: 'dark' } }));
      await docs.save(Object.assign(ours, { body: earlier }));
      expect((await stored()).theme).toBe('light');
    }
  });

  test('and is not repeated if it is assigned while a save is under way', async () => {
    const { db, docs, ours, stored } = await withDoc(sqlite, [String], []);
    for (const verb of ['BEGIN', 'UPDATE']) {
      ours.body.push('early');
      db.logger.logQuery = (sql) => sql.startsWith(verb) && (ours.body = [...ours.body, 'late']);
      await docs.save(ours);
      db.logger.logQuery = () => {};
      await docs.save(ours);
    }
    expect(await stored()).toEqual(['early', 'late', 'early', 'late']);
  });
});

test.each([
  ['a new instance', (doc) => doc.body && make(Settings, { theme: 'dark' })],
  ['a value over a document that was never read', () => ({ theme: 'dark' })],
])('%s replaces the document', async (_name, valueFor) => {
  const { docs, ours, rival, stored } = await withDoc(sqlite, Settings, text);
  await rival((settings) => (settings.volume = 3));
  ours.body = valueFor(ours);
  await docs.save(ours);
  expect(await stored()).toEqual({
    ...JSON.parse(JSON.stringify(new Settings())),
    theme: 'dark',
    notify: expect.anything(),
  });
});

describe('an entity whose document was spread into another object and saved', () => {
  const spreadOf = (doc, changes) => ({ ...doc, body: { ...doc.body, ...changes } });

  test('does not repeat a push that the spread took along', async () => {
    const { docs, ours, stored } = await withDoc(sqlite, Object, { log: [] });
    ours.body.log.push('x');
    await docs.save(spreadOf(ours, { a: 1 }));
    expect(await rejectedIssuesOf(docs.save(ours))).toEqual(['conflict']);
    expect(await stored()).toEqual({ log: ['x'], a: 1 });
  });

  test('does not take what the spread merged in for changes of its own', async () => {
    const { docs, ours, rival, stored } = await withDoc(sqlite, Object, { log: [] });
    await rival((body) => body.log.push('theirs'));
    await docs.save(spreadOf(ours, { a: 1 }));
    ours.body.b = 2;
    await docs.save(ours);
    expect(await stored()).toEqual({ log: ['theirs'], a: 1, b: 2 });
  });

  test('is traced through the items of a spread array', async () => {
    const { docs, ours, rival, stored } = await withDoc(sqlite, Object, { log: [{ id: 1 }] });
    await rival((body) => body.log.push({ id: 2 }));
    await docs.save(spreadOf(ours, { log: [...ours.body.log, { id: 3 }] }));
    expect(await stored()).toEqual({ log: [{ id: 1 }, { id: 2 }, { id: 3 }] });
  });

  test('can be spread again, and so can the result', async () => {
    const { docs, ours, stored } = await withDoc(sqlite, Object, { prefs: {}, log: [], a: 0 });
    ours.body.prefs.seen = true;
    await docs.save(spreadOf(ours, { a: 1 }));
    await docs.save(spreadOf(ours, { b: 2 }));
    const saved = await docs.save(spreadOf(ours, { log: ['x'] }));
    await docs.save(spreadOf(saved, { c: 3 }));
    expect(await stored()).toEqual({ prefs: { seen: true }, log: ['x'], a: 1, b: 2, c: 3 });
  });
});

describe('a chain of saved spreads', () => {
  const start = { theme: 'light', log: [], untouched: {} };

  test.each(['merge', 'reject'])('stores each step once under %s', async (onConflict) => {
    const { docs, ours, stored } = await withDoc(sqlite, Object, start, { onConflict });
    let last = ours;
    for (const theme of ['dark', 'light', 'blue']) {
      last = await docs.save({ ...last, body: { ...last.body, theme, log: [...last.body.log, theme] } });
      expect((await stored()).theme).toBe(theme);
    }
    expect((await stored()).log).toEqual(['dark', 'light', 'blue']);
  });

  test('is a conflict where a spread that has waited could be of either step', async () => {
    const { docs, ours, stored } = await withDoc(sqlite, Object, start);
    const pushed = (doc, entry) => ({ ...doc, body: { ...doc.body, log: [...doc.body.log, entry] } });
    const second = await pushed(await docs.save(pushed(ours, 'a')), 'b');
    expect(await rejectedIssuesOf(docs.save(second))).toEqual(['conflict']);
    expect((await stored()).log).toEqual(['a']);
  });
});

test(`under 'reject', repository.merge of a stale entity does not write its unchanged document`, async () => {
  const { docs, ours, load, rival, stored } = await withDoc(
    sqlite,
    Object,
    { a: 1 },
    { onConflict: 'reject' },
  );
  await rival((body) => (body.a = 2));
  for (const stale of [ours, { ...ours }]) {
    await docs.save(docs.merge(await load(), stale, { name: 'renamed' }));
  }
  expect(await stored()).toEqual({ a: 2 });
});

describe('a spread that shares no object with its document', () => {
  const flat = { theme: 'light', log: ['a'] };
  const edited = ({ body }) => ({ ...body, theme: 'dark', log: [...body.log, 'ours'] });

  test.each([
    ['in a spread of the entity', (docs, doc) => docs.save({ ...doc, body: edited(doc) })],
    ['in a new object', (docs, doc) => docs.save([{ id: 1, body: edited(doc) }])],
    ['through create', (docs, doc) => docs.save(docs.create({ id: 1, body: edited(doc) }))],
    ['through preload', async (docs, doc) => docs.save(await docs.preload({ id: 1, body: edited(doc) }))],
  ])('is an edit %s', async (_name, save) => {
    const { docs, ours, rival, stored } = await withDoc(sqlite, Object, flat);
    await rival((body) => body.log.push('theirs') && (body.volume = 3));
    await save(docs, ours);
    expect(await stored()).toEqual({ theme: 'dark', volume: 3, log: ['a', 'theirs', 'ours'] });

    const rejecting = await withDoc(sqlite, Object, flat, { onConflict: 'reject' });
    await rejecting.rival((body) => (body.volume = 3));
    expect(await rejectedIssuesOf(save(rejecting.docs, rejecting.ours))).toEqual(['conflict at volume']);
  });

  test('is not seen in an unrelated document that is saved after a read', async () => {
    const { docs, ours, rival, stored } = await withDoc(sqlite, Object, flat);
    await rival((body) => (body.volume = 3));
    await docs.save({ id: 1, body: { was: ours.body.theme } });
    expect(await stored()).toEqual({ was: 'light' });
  });
});

describe('after a save has merged', () => {
  async function merged(theirEdit) {
    const fixture = await withDoc(sqlite, Object, { n: 0, a: 1, log: ['a'] });
    const earlier = structuredClone(fixture.ours.body);
    await fixture.rival(theirEdit);
    await fixture.docs.save(Object.assign(fixture.ours, { body: { ...fixture.ours.body, n: 1 } }));
    return { ...fixture, earlier };
  }
  const theirEdits = [
    ['a new key', (body) => (body.b = 2)],
    ['a new value', (body) => (body.a = 2)],
    ['a removed key', (body) => delete body.a],
    ['a push', (body) => body.log.push('theirs')],
    ['a removed item', (body) => body.log.pop()],
  ];

  test.each(theirEdits)('a copy from before it does not take back %s', async (_name, edit) => {
    const { docs, ours, earlier, stored } = await merged(edit);
    const before = await stored();
    ours.body = { ...earlier, n: 2, log: [...earlier.log, 'ours'] };
    expect(await rejectedIssuesOf(docs.save(ours))).toEqual(['conflict']);
    expect(await stored()).toEqual(before);
  });

  test.each([
    ['a clone in a spread of the entity', (doc) => clone(doc.body), (doc, body) => ({ ...doc, body })],
    [
      'a clone that is assigned after a read',
      (doc) => clone(doc.body),
      (doc, body) => doc.body && Object.assign(doc, { body }),
    ],
    [
      'a spread in a later spread of the entity',
      (doc) => ({ ...doc.body }),
      (doc, body) => ({ ...doc, body }),
    ],
    ['a spread of both', (doc) => ({ ...doc, body: { ...doc.body, n: 2 } }), (_doc, copy) => copy],
  ])('nor does %s', async (_name, copyOf, entityWith) => {
    const { docs, ours, rival, stored } = await withDoc(sqlite, Object, { n: 0, a: 1, log: [] });
    const earlier = copyOf(ours);
    await rival((body) => (body.a = 2));
    ours.body.n = 1;
    await docs.save(ours);
    expect(await rejectedIssuesOf(docs.save(entityWith(ours, earlier)))).toEqual(['conflict']);
    expect((await stored()).a).toBe(2);
  });

  test.each(theirEdits)('a copy from after it keeps %s, and may take it back', async (_name, edit) => {
    const { docs, ours, earlier, stored } = await merged(edit);
    const later = ours.body;
    const before = await stored();
    await docs.save(Object.assign(ours, { body: { ...later, n: 2 } }));
    expect(await stored()).toEqual({ ...before, n: 2 });
    await docs.save(Object.assign(ours, { body: { ...earlier, n: ours.body.n } }));
    expect(await stored()).toEqual({ ...earlier, n: 2 });
  });
});

describe('a clone of an entity with an unsaved push', () => {
  async function pushedAndCloned() {
    const fixture = await withDoc(sqlite, Object, { log: [] });
    fixture.ours.body.log.push('x');
    return { ...fixture, both: [fixture.ours, clone(fixture.ours)] };
  }

  test.each([0, 1])('does not store it again after number %i of the two has', async (first) => {
    const { docs, both, stored } = await pushedAndCloned();
    await docs.save(both[first]);
    expect(await rejectedIssuesOf(docs.save(both[1 - first]))).toEqual(['conflict']);
    expect(await stored()).toEqual({ log: ['x'] });
  });

  test('costs no conflict if it is not saved, is rolled back or goes to another row', async () => {
    const { db, docs, ours, both, rival, stored } = await pushedAndCloned();
    await rolledBack(db, (manager) => manager.save(both[1]));
    await docs.save(Object.assign(clone(ours), { id: 2 }));
    await rival((body) => body.log.push('theirs'));
    await docs.save(ours);
    expect(await stored()).toEqual({ log: ['theirs', 'x'] });
  });

  test.each([0, 1])(
    'does not store it twice if it was made in a save that is rolled back, with number %i first',
    async (first) => {
      const { db, docs, ours, stored } = await withDoc(sqlite, Object, { log: [] });
      ours.body.log.push('x');
      const both = [ours];
      await rolledBack(db, async (manager) => both.push(clone(await manager.save(ours))));
      await docs.save(both[first]);
      expect(await rejectedIssuesOf(docs.save(both[1 - first]))).toEqual(['conflict']);
      expect(await stored()).toEqual({ log: ['x'] });
    },
  );
});

describe.each([
  ['spread', (entity) => ({ ...entity })],
  ['preload', (entity, docs) => docs.preload(entity)],
])('a %s of an entity whose property is then assigned', (_name, copyOf) => {
  async function copiedBetween(before, assign, options = {}) {
    const fixture = await withDoc(sqlite, Object, { log: [], theme: 'light' }, options);
    const { ours, docs } = fixture;
    before(ours.body);
    const copy = await copyOf(ours, docs);
    ours.body = { ...ours.body };
    ours.body = { ...ours.body, ...assign };
    return { ...fixture, copy };
  }
  const push = ({ log }) => log.push('x');

  test.each([
    [0, true],
    [1, true],
    [0, false],
    [1, false],
  ])('does not repeat a push of both after number %i is saved, with lazy: %s', async (first, lazy) => {
    const { docs, ours, copy, stored } = await copiedBetween(push, { k: 1 }, { lazy });
    const both = [ours, copy];
    await docs.save(both[first]);
    await docs.save(both[1 - first]).catch((error) => expect(error).toBeInstanceOf(JsonConflictError));
    expect((await stored()).log).toEqual(['x']);
  });

  test.each([
    [push, { log: [] }],
    [(body) => (body.theme = 'dark'), { theme: 'light' }],
  ])('does not silently drop an assignment that takes back what the copy stores (%#)', async (edit, undo) => {
    const { docs, ours, copy } = await copiedBetween(edit, undo);
    await docs.save(copy);
    expect(await rejectedIssuesOf(docs.save(ours))).toEqual(['conflict']);
  });

  test.each([0, 1])('costs no conflict if it has no change, with number %i first', async (first) => {
    const { docs, ours, copy, rival, stored } = await copiedBetween(() => {}, { log: ['x'] });
    await rival((body) => (body.theme = 'dark'));
    for (const index of [first, 1 - first]) await docs.save([ours, copy][index]);
    expect(await stored()).toEqual({ log: ['x'], theme: 'dark' });
  });

  test.each([0, 1])('merges with another writer if only number %i is saved', async (index) => {
    const { docs, ours, copy, rival, stored } = await copiedBetween(push, {});
    await rival(({ log }) => log.push('theirs'));
    await docs.save([ours, copy][index]);
    expect((await stored()).log).toEqual(['theirs', 'x']);
  });
});

describe.each([true, false])('a spread that is saved while its entity is assigned, with lazy: %s', (lazy) => {
  const pushed = (entity, item) => (entity.body = { ...entity.body, log: [...entity.body.log, item] });
  const unlessConflict = (saving) => saving.catch((error) => expect(error).toBeInstanceOf(JsonConflictError));

  test('does not have its push stored again by the entity or a clone', async () => {
    for (const copyOf of [(entity) => entity, clone]) {
      const { docs, ours, stored } = await withDoc(sqlite, Object, { log: [], kept: {} }, { lazy });
      pushed(ours, 'x');
      const saving = docs.save({ ...ours });
      pushed(ours, 'y');
      const later = copyOf(ours);
      await saving;
      await unlessConflict(docs.save(later));
      expect((await stored()).log.filter((item) => item === 'x')).toEqual(['x']);
    }
  });

  test('does not hand what it merges in to the entity as a change', async () => {
    const { db, Doc, docs, ours, rival, stored } = await withDoc(sqlite, Object, { log: [] }, { lazy });
    await rival(({ log }) => log.push('theirs'));
    ours.body.a = 1;
    const copy = { ...ours };
    ours.body = { ...ours.body, b: 2 };
    await rolledBack(db, (manager) => manager.save(Doc, copy));
    await docs.save(ours);
    expect(await stored()).toEqual({ log: ['theirs'], a: 1, b: 2 });
  });
});

describe.each([true, false])('with lazy: %s', (lazy) => {
  const open = () => withDoc(sqlite, Object, { log: [] }, { lazy });
  const pushTheirs = ({ log }) => log.push('theirs');

  test.each([0, 1])(
    'what number %i of an entity and its preload merges in is no change of the other',
    async (first) => {
      const { docs, ours, rival, stored } = await open();
      ours.body.a = 1;
      const both = [ours, await docs.preload(ours)];
      both[1].body = { ...both[1].body, b: 2 };
      await rival(pushTheirs);
      await docs.save(both[first]);
      await docs.save(both[1 - first]);
      expect(await stored()).toEqual({ log: ['theirs'], a: 1, b: 2 });
    },
  );

  test('nor is it where the preload has a list of its own by then', async () => {
    const { docs, ours, rival, stored } = await withDoc(sqlite, Object, { log: [], other: [] }, { lazy });
    const copy = await docs.preload(ours);
    ours.body.a = 1;
    copy.body = { ...copy.body, log: [...copy.body.log, 'x'] };
    await rival(({ log, other }) => log.push('theirs') && other.push('theirs'));
    await docs.save(ours);
    await docs.save(copy);
    expect(await stored()).toEqual({ log: ['theirs', 'x'], other: ['theirs'], a: 1 });
  });

  test('an entity that is merged into a fresh one of its row is saved as one with it', async () => {
    const { docs, ours, load, rival, stored } = await open();
    const copy = docs.merge(await load(), ours);
    copy.body.log.push('x');
    await rival(pushTheirs);
    await docs.save(copy);
    await docs.save(ours);
    expect(await stored()).toEqual({ log: ['theirs', 'x'] });
  });

  test('a clone of a spread of an entity keeps what another writer stored', async () => {
    const { docs, ours, rival, stored } = await open();
    const copy = clone({ ...ours, name: 'copy' });
    copy.body.a = 1;
    await rival(pushTheirs);
    await docs.save(copy);
    expect(await stored()).toEqual({ log: ['theirs'], a: 1 });
  });

  test('a spread of the document from before an assignment does not repeat a push of both', async () => {
    const { docs, ours, stored } = await open();
    ours.body.log.push('x');
    const copy = { ...ours, body: { ...ours.body } };
    ours.body = { ...ours.body, log: [...ours.body.log, 'y'] };
    await docs.save(copy);
    expect(await rejectedIssuesOf(docs.save(ours))).toEqual(['conflict']);
    expect(await stored()).toEqual({ log: ['x'] });
  });
});

test('an entity and its preload may each be assigned a change of its own, but store a shared one once', async () => {
  for (const isShared of [false, true]) {
    const { docs, ours, stored } = await withDoc(sqlite, Object, { log: [] });
    if (isShared) ours.body.log.push('x');
    const both = [ours, await docs.preload(ours)];
    both.forEach((each, index) => (each.body = { ...each.body, [index]: true }));
    await docs.save(both[0]);
    if (isShared) expect(await rejectedIssuesOf(docs.save(both[1]))).toEqual(['conflict']);
    else await docs.save(both[1]);
    expect(await stored()).toEqual(isShared ? { log: ['x'], 0: true } : { log: [], 0: true, 1: true });
  }
});

test('a frozen root takes the merged document, so that the next save does not undo it', async () => {
  const { docs, ours, rival, stored } = await withDoc(sqlite, Settings, text, { lazy: false });
  await rival((settings) => (settings.volume = 3));
  Object.freeze(ours.body).tags.add('x');
  await docs.save(ours);
  await docs.save(ours);
  expect([ours.body.volume, await stored()]).toMatchObject([3, { volume: 3, tags: ['x'] }]);
});

test('a spread copy does not put its null over a new document, while a null that is meant is stored', async () => {
  const { docs, ours, rival, stored } = await withDoc(sqlite, Settings, null);
  await rival((_, theirs) => (theirs.body = make(Settings, { volume: 3 })));
  expect(await rejectedIssuesOf(docs.save({ ...ours, name: 'renamed' }))).toEqual(['conflict']);
  expect((await stored()).volume).toBe(3);
  await docs.save({ id: 1, body: null });
  expect(await stored()).toBeNull();
});

describe(`'reject' guards a detached copy by its version`, () => {
  test.each([
    ['save', (users, body) => users.save(body)],
    ['preload', async (users, body) => users.save(await users.preload(body))],
    [
      'repository.merge',
      async (users, body) => users.save(users.merge(await users.findOneBy({ id: 1 }), body)),
    ],
  ])('through %s', async (_name, save) => {
    const { users, stored } = await withUser(sqlite, { onConflict: 'reject' });
    await save(users, { id: 1, version: 1, settings: { volume: 1 } });
    const stale = { id: 1, version: 1, settings: { volume: 2 } };
    for (let attempt = 0; attempt < 2; attempt++) {
      expect(await rejectedIssuesOf(save(users, stale))).toEqual(['conflict']);
    }
    expect((await stored()).volume).toBe(1);
  });
});

describe('a custom type whose encoding varies', () => {
  const key = randomBytes(32);
  function encrypt(plain) {
    const iv = randomBytes(16);
    const cipher = createCipheriv('aes-256-ctr', key, iv);
    return Buffer.concat([iv, cipher.update(plain)]).toString('base64');
  }
  function decrypt(stored) {
    const bytes = Buffer.from(stored, 'base64');
    return createDecipheriv('aes-256-ctr', key, bytes.subarray(0, 16)).update(bytes.subarray(16)).toString();
  }
  const secret = customType({ encode: encrypt, decode: decrypt });
  const Login = defineModel({ token: secret, spare: [secret], label: String });
  const start = { token: encrypt('old'), spare: ['a', 'b', 'c'].map(encrypt) };

  onEveryDatabase((database) => {
    test('is not changed by being read, and keeps its stored JSON while its value stays', async () => {
      const { docs, ours, stored } = await withDoc(database, Login, start);
      expect([ours.body.token, isDirty(ours)]).toEqual(['old', false]);
      ours.body = { ...ours.body, label: 'x', spare: [...ours.body.spare.slice(1), 'd'] };
      await docs.save(ours);
      const written = await stored();
      expect(written).toEqual({
        token: start.token,
        label: 'x',
        spare: [...start.spare.slice(1), expect.any(String)],
      });
      ours.body.label = 'y';
      await docs.save(ours);
      expect([await stored(), isDirty(ours)]).toEqual([{ ...written, label: 'y' }, false]);
    });

    test('does not undo what another writer stored', async () => {
      const { docs, ours, rival, stored } = await withDoc(database, Login, start);
      ours.body.spare.shift();
      await rival((login) => login.spare.pop() && (login.token = 'new'));
      const { token } = await stored();
      await docs.save(ours);
      expect([await stored(), ours.body.token]).toEqual([{ token, spare: [start.spare[1]] }, 'new']);
    });
  });

  test('with private state counts as changed, unless it has equals', async () => {
    class Pin {
      #digits;
      kind = 'pin';
      constructor(digits) {
        this.#digits = digits;
      }
      get digits() {
        return this.#digits;
      }
    }
    const codec = { encode: (pin) => encrypt(pin.digits), decode: (json) => new Pin(decrypt(json)) };
    for (const equals of [undefined, (a, b) => a.digits === b.digits]) {
      const { docs, ours, stored } = await withDoc(
        sqlite,
        [customType({ ...codec, equals })],
        [encrypt('1')],
      );
      expect([ours.body[0].digits, isDirty(ours)]).toEqual(['1', !equals]);
      ours.body[0] = new Pin('2');
      await docs.save(ours);
      expect((await stored()).map(decrypt)).toEqual(['2']);
    }
  });
});

test('assigning a value replaces unreadable text, also one that equals the fallback', async () => {
  const { docs, ours, storedText } = await withDoc(sqlite, Object, '{"cut', { onInvalid: () => ({}) });
  await docs.save(Object.assign(ours, { body: { ...ours.body } }));
  expect(await storedText()).toBe('{}');
});
