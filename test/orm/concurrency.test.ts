import { ArrayMaxSize } from 'class-validator';
import { EntitySchema, MoreThan } from 'typeorm';
import {
  merge,
  changesOf,
  defineModel,
  isDirty,
  JsonConflictError,
  jsonColumn,
  JsonField,
  migrateJson,
  updateJson,
} from 'typeorm-rich-json';
import { onEveryDatabase } from '../support/databases';
import { rejectedIssuesOf, rejectionOf } from '../support/errors';
import { Address, Bank, DAY_ONE, make, Settings } from '../support/models';
import { inProcess, times } from '../support/processes';
import { withUser } from '../support/user';

const text = JSON.stringify({
  volume: 1,
  home: { city: 'A' },
  addresses: [{ city: 'A' }],
  tags: ['a', 'b'],
  counts: { a: 1, b: 2 },
  payment: { kind: 'card', last4: '1' },
  old: 1,
});
const address = (city) => make(Address, { city });
const schemaOf = (type) =>
  new EntitySchema({
    name: 'docs',
    columns: { id: { type: Number, primary: true }, body: jsonColumn(type) },
  });

onEveryDatabase((database) => {
  /** Two entities load one row. Theirs is edited and saved, then ours is edited. */
  async function race(editTheirs, editOurs, options = {}) {
    const fixture = await withUser(database, { text, ...options });
    const [theirs, ours] = [await fixture.load(), await fixture.load()];
    editTheirs(theirs.settings, theirs);
    await fixture.users.save(theirs);
    editOurs(ours.settings, ours);
    return { ...fixture, ours, save: () => fixture.users.save(ours) };
  }

  test.each([{}, { transaction: false }, { listeners: false }])(
    '8 writers keep 400 of 400 keys, with %j',
    async (options) => {
      const { users, load, stored } = await withUser(database);
      await times(8, async (writer) => {
        for (let key = 0; key < 50; key++) {
          const user = await load();
          user.settings.counts[`${writer}-${key}`] = key;
          await users.save(user, options);
        }
      });
      expect(Object.keys((await stored()).counts)).toHaveLength(400);
    },
  );

  test('8 processes keep 400 of 400 keys, and count to 400', async () => {
    const { stored } = await withUser(database, { text: '{"counts":{"n":0}}' });
    await times(8, (writer) => inProcess(database, 'addKeysAndCount', { writer }));
    const { n, ...keys } = (await stored()).counts;
    expect([Object.keys(keys).length, n]).toEqual([400, 400]);
  });

  test.each([
    [
      'objects merge by key',
      (s) => (s.home.zip = '1'),
      (s) => (s.home.city = 'B'),
      { home: { city: 'B', zip: '1' } },
    ],
    ['removed keys stay removed', (s) => delete s.counts.a, (s) => delete s.counts.b, { counts: {} }],
    [
      'Maps merge by key',
      (s) => s.lastSeen.set('a', DAY_ONE),
      (s) => s.lastSeen.set('b', DAY_ONE),
      { lastSeen: { a: DAY_ONE.toJSON(), b: DAY_ONE.toJSON() } },
    ],
    [
      'Sets merge by member',
      (s) => s.tags.add('c').delete('a'),
      (s) => s.tags.add('c').add('d'),
      { tags: ['b', 'c', 'd'] },
    ],
    [
      'appends add up',
      (s) => s.addresses.push(address('B')),
      (s) => s.addresses.push(address('B')),
      { addresses: [{ city: 'A' }, { city: 'B' }, { city: 'B' }] },
    ],
    [
      'an append and an edit add up',
      (s) => s.addresses.push(address('B')),
      (s) => (s.addresses[0].city = 'C'),
      { addresses: [{ city: 'C' }, { city: 'B' }] },
    ],
    ['the later save wins a path', (s) => (s.volume = 2), (s) => (s.volume = 3), { volume: 3 }],
    [
      'objects that both began add up',
      (s) => (s.extra = { a: 1 }),
      (s) => (s.extra = { b: 2 }),
      { extra: { a: 1, b: 2 } },
    ],
  ])('%s', async (_name, editTheirs, editOurs, expected) => {
    const { save, stored, ours, load } = await race(editTheirs, editOurs);
    await save();
    expect(await stored()).toEqual(expect.objectContaining({ ...expected, old: 1 }));
    expect([ours.settings, isDirty(ours)]).toEqual([(await load()).settings, false]);
  });

  test.each([
    ['under a parent that they removed', (s) => delete s.home, (s) => (s.home.zip = '1'), 'home'],
    ['that removes what they edited', (s) => (s.home.zip = '1'), (s) => (s.home = null), 'home'],
    [
      'under another variant',
      (s) => (s.payment = make(Bank, { iban: 'X' })),
      (s) => (s.payment.last4 = '2'),
      'payment',
    ],
  ])('a change %s is a conflict, and nothing is written', async (_name, editTheirs, editOurs, path) => {
    const { save, storedText, ours } = await race(editTheirs, editOurs);
    const before = await storedText();
    const error = await rejectionOf(save());
    expect(error).toBeInstanceOf(JsonConflictError);
    expect(error).toMatchObject({
      entity: 'User',
      id: 1,
      property: 'settings',
      issues: [{ path, code: 'conflict' }],
    });
    expect([await storedText(), isDirty(ours)]).toEqual([before, true]);
  });

  test('two patches that each create the document, or a model in it, keep both', async () => {
    for (const start of [null, '{"notify":null}']) {
      const { users, load } = await withUser(database, { text: start, nullable: true });
      const [first, second] = [await load(), await load()];
      await users.save(merge(first, { settings: { theme: 'dark', notify: { email: false } } }));
      await users.save(merge(second, { settings: { volume: 1, notify: { sms: true } } }));
      expect((await load()).settings).toMatchObject({
        theme: 'dark',
        volume: 1,
        notify: { email: false, sms: true },
      });
    }
  });

  test('a whole new value replaces the document', async () => {
    const { save, load } = await race(
      (s) => s.tags.add('c'),
      (_, user) => (user.settings = make(Settings, { volume: 9 })),
    );
    await save();
    expect((await load()).settings).toEqual(make(Settings, { volume: 9 }));
  });

  test('references stay live through a merge, and afterUpdate lists only our changes', async () => {
    const { db, save, ours, stored } = await race(
      (s) => (s.home.zip = s.addresses[0].zip = '1'),
      (s) => s.toggle(),
    );
    const {
      home,
      addresses: [first],
    } = ours.settings;
    let changes;
    db.subscribers.push({ afterUpdate: ({ entity }) => (changes ??= changesOf(entity)) });
    await save();
    expect([home.zip, changes.map(({ path }) => path)]).toEqual(['1', ['/settings/theme']]);
    home.city = first.city = 'Z';
    await save();
    expect(await stored()).toMatchObject({
      home: { city: 'Z', zip: '1' },
      addresses: [{ city: 'Z', zip: '1' }],
    });
  });

  test.each([
    ['one', (s) => (s.home.city = 'Lisbon'), ['Lisbon', 'Porto', 'Porto']],
    ['each', (s) => ([s.home.city, s.addresses[1].city] = ['Lisbon', 'Faro']), ['Lisbon', 'Porto', 'Faro']],
  ])('an object in several places takes a change to %s of them only there', async (_name, edit, cities) => {
    const { users, load, stored } = await withUser(database, { text });
    const ours = await load();
    ours.settings.home = address('Porto');
    ours.settings.addresses = [ours.settings.home, ours.settings.home];
    await users.save(ours);
    const theirs = await load();
    edit(theirs.settings);
    await users.save(theirs);
    ours.settings.volume = 2;
    await users.save(ours);
    const citiesIn = ({ home, addresses }) => [home, ...addresses].map(({ city }) => city);
    expect([citiesIn(ours.settings), citiesIn(await stored()), isDirty(ours)]).toEqual([
      cities,
      cities,
      false,
    ]);
  });

  test('a frozen object that takes a change is replaced', async () => {
    const shared = Object.freeze(address('Porto'));
    const { save, ours } = await race(
      (s) => (s.home.zip = '1'),
      (s) => (s.home = shared),
    );
    await save();
    expect([ours.settings.home, shared.zip]).toEqual([make(Address, { city: 'Porto', zip: '1' }), undefined]);
  });

  test('the merged document is validated', async () => {
    class Seats {
      @ArrayMaxSize(1) @JsonField(() => [String]) taken = [];
    }
    const schema = schemaOf(Seats);
    const docs = (await database.open([schema])).getRepository(schema);
    await docs.insert({ id: 1, body: {} });
    const [[first], [second]] = [await docs.find(), await docs.find()];
    first.body.taken.push('a');
    second.body.taken.push('b');
    await docs.save(first);
    expect(await rejectedIssuesOf(docs.save(second))).toEqual(['arrayMaxSize at taken']);
    expect(second.body.taken).toEqual(['b']);
  });

  test('the other writer may be an older version or the migration runner, but not a newer version', async () => {
    const schema = schemaOf(
      defineModel(
        { name: String, size: Number },
        { version: 2, upgrades: { 2: ({ title, ...rest }) => ({ ...rest, name: title }) } },
      ),
    );
    const db = await database.open([schema]);
    await db.insertRows('docs', [{ id: 1, body: `{title:'a'}` }]);
    const [doc] = await db.manager.find(schema);
    const saveSize = (size) =>
      db.manager.save(schema, Object.assign(doc, { body: Object.assign(doc.body, { size }) }));

    await migrateJson(
      db,
      { entity: schema, property: 'body' },
      { transform: ({ title }) => ({ title: title.toUpperCase() }) },
    );
    await saveSize(1);
    expect(doc.body).toEqual({ name: 'A', size: 1 });
    await db.setText('docs', 'body', 1, '{"title":"b","size":1,"theirs":9007199254740993}');
    await saveSize(2);
    expect(await db.textOf('docs', 'body', 1)).toBe('{"_v":2,"name":"b","size":2,"theirs":9007199254740993}');
    await db.setText('docs', 'body', 1, '{"_v":3}');
    expect((await rejectionOf(saveSize(3))).message).toContain('newer-version');
  });

  test('reject names what changed, and lets a mere respelling pass', async () => {
    const { save, store } = await race(
      (s) => s.addresses.push(address('B')) && s.toggle(),
      (s) => (s.volume = 2),
      { onConflict: 'reject' },
    );
    expect(await rejectedIssuesOf(save())).toEqual(['conflict at theme', 'conflict at addresses[1]']);
    await store(JSON.stringify(JSON.parse(text), null, 2));
    expect((await save()).settings.volume).toBe(2);
  });

  test('overwrite writes the whole value with no extra query', async () => {
    const { db, save, stored } = await race(
      (s) => s.toggle(),
      (s) => (s.volume = 2),
      { onConflict: 'overwrite' },
    );
    expect((await db.statements('', save)).filter((sql) => /locked|lock|SAVEPOINT/.test(sql))).toEqual([]);
    expect(await stored()).toMatchObject({ theme: 'light', volume: 2 });
  });

  test('one entity that is saved twice at once appends once', async () => {
    const { users, ours, stored } = await race(
      (s) => s.toggle(),
      (s) => s.addresses.push(address('B')),
    );
    await times(3, () => users.save(ours));
    expect((await stored()).addresses).toHaveLength(2);
  });

  test('two saves of many entities in opposite orders both go through', async () => {
    const { db, users } = await withUser(database);
    await db.insertRows(
      'users',
      Array.from({ length: 599 }, () => ({ settings: '{}' })),
    );
    const lists = [await users.find({ order: { id: 'ASC' } }), await users.find({ order: { id: 'DESC' } })];
    lists.forEach((list, writer) => list.forEach(({ settings }) => settings.tags.add(`${writer}`)));
    await times(2, (writer) => users.save(lists[writer]));
    expect((await users.find()).filter(({ settings }) => settings.tags.size === 2)).toHaveLength(600);
  });

  test(`the caller's own transaction merges with what was committed after its first read`, async () => {
    const { db, User, users, load, stored } = await withUser(database);
    await db.transaction(async (manager) => {
      const [[first], [second]] = [await manager.find(User), await manager.find(User)];
      const outside = await load();
      for (const [index, user] of [outside, first, second].entries()) user.settings.counts[index] = index;
      await users.save(outside);
      await Promise.all([manager.save(first), manager.save(second)]);
    });
    expect((await stored()).counts).toEqual({ 0: 0, 1: 1, 2: 2 });
  });

  test('a version column counts every merged save, and never goes back', async () => {
    const { save, ours, load } = await race(
      (s) => s.toggle(),
      (s) => (s.volume = 2),
    );
    await save();
    expect([ours.version, (await load()).version]).toEqual([3, 3]);
  });

  test('a commit listener may save', async () => {
    const { db, users, save, load, stored } = await race(
      (s) => s.toggle(),
      (s) => (s.volume = 2),
    );
    const other = await load();
    other.settings.tags.add('z');
    db.subscribers.push({ afterTransactionCommit: () => db.subscribers.pop() && users.save(other) });
    await save();
    expect(await stored()).toMatchObject({ theme: 'dark', volume: 2, tags: ['a', 'b', 'z'] });
  });

  describe('updateJson', () => {
    test('8 writers adding 1 fifty times give 400', async () => {
      const { users, stored } = await withUser(database, { text: '{"volume":0}', select: false });
      await times(8, async () => {
        for (let round = 0; round < 50; round++) {
          await updateJson(users, { id: 1 }, (user) => user.settings.volume++);
        }
      });
      expect((await stored()).volume).toBe(400);
    });

    test('counts the rows, is all or nothing, and refuses a vague condition', async () => {
      const { users } = await withUser(database, { text });
      await users.insert({ settings: { volume: 5 } });
      const volumes = async () =>
        (await users.find({ order: { id: 'ASC' } })).map(({ settings }) => settings.volume);
      const lower = (by) =>
        updateJson(users, { settings: { volume: MoreThan(0) } }, (user) => (user.settings.volume -= by));
      expect(await rejectedIssuesOf(lower(2))).toEqual(['min at volume']);
      expect([await volumes(), await lower(1), await volumes()]).toEqual([[1, 5], 2, [0, 4]]);
      for (const where of [{}, [], { id: undefined }]) {
        expect(await rejectedIssuesOf(updateJson(users, where, () => {}))).toEqual(['query']);
      }
    });
  });
});
