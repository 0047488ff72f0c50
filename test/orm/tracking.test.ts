import { randomUUID } from 'node:crypto';
import { IsString, registerDecorator } from 'class-validator';
import { BeforeUpdate, Entity, PrimaryColumn } from 'typeorm';
import {
  changesOf,
  isDirty,
  JsonColumn,
  JsonField,
  JsonModel,
  JsonValidationError,
  rawJson,
  revert,
} from 'typeorm-rich-json';
import * as v from 'valibot';
import { z } from 'zod';
import { onEveryDatabase, sqliteFile } from '../support/databases';
import { rejectedIssuesOf, rejectionOf } from '../support/errors';
import { Address, DAY_ONE, make, Settings } from '../support/models';
import { withUser } from '../support/user';

const messy = `{ "volume": 3, "tags": ["a", "b"], "old": 9007199254740993,
  "lastSeen": { "web": "2020-03-04T11:30:00+01:00", "app": "2020-03-04" }, "addresses": [{ "postcode": 4000, "city": "Porto" }] }`;

async function withDocument(database, Model, text, options = {}) {
  @Entity('docs')
  class Doc {
    @PrimaryColumn() id!: number;
    @JsonColumn(() => Model, options) body;
  }
  const db = await database.open([Doc]);
  await db.insertRows('docs', [{ id: 1, body: text }]);
  const docs = db.getRepository(Doc);
  return { db, docs, doc: await docs.findOneBy({ id: 1 }), storedText: () => db.textOf('docs', 'body', 1) };
}

onEveryDatabase((database) => {
  test('an edit at any depth is saved, and leaves the entity clean and its references live', async () => {
    const { users, load, storedText } = await withUser(database, { text: messy });
    const user = await load();
    const { addresses, lastSeen, tags, counts } = user.settings;
    const edits = [
      () => addresses.push(make(Address, { city: 'Faro' })),
      () => lastSeen.set('tv', DAY_ONE),
      () => lastSeen.get('web').setTime(0),
      () => tags.delete('a'),
      () => (counts.n = 1),
      () => delete addresses[0].zip,
      () => (user.logins = [DAY_ONE]),
      () => user.logins.pop(),
      () => (user.logins = null),
    ];
    for (const edit of edits) {
      edit();
      expect(isDirty(user)).toBe(true);
      await users.save(user);
      expect(isDirty(user)).toBe(false);
      expect(await load()).toEqual(user);
    }
    expect(await storedText()).toContain('"old":9007199254740993');
    expect(rawJson(user, 'settings')).toBe(await storedText());
  });

  test('reading, or editing and undoing, is no change', async () => {
    const { db, users, load, storedText, updatesBy } = await withUser(database, { text: messy });
    const user = await load();
    const { tags, lastSeen } = user.settings;
    const web = lastSeen.get('web');
    user.settings.toggle();
    user.settings.toggle();
    tags.delete('a');
    tags.add('a');
    lastSeen.delete('web');
    lastSeen.set('web', new Date(web));
    expect(await updatesBy(() => users.save(user))).toEqual([]);
    expect([user.version, changesOf(user)]).toEqual([1, []]);

    const updated = [];
    db.subscribers.push({
      afterUpdate: (event) => updated.push(...event.updatedColumns.map((column) => column.propertyName)),
    });
    user.name = 'Grace';
    await users.save(user);
    expect([updated, await storedText()]).toEqual([['name'], messy]);
  });

  test('a random default or an upgrade is no change, and is stored with the next real one', async () => {
    @JsonModel({ version: 2, upgrades: { 2: ({ title }) => ({ name: title }) } })
    class Note {
      @JsonField() id: string = randomUUID();
      @JsonField() name!: string;
    }
    const { db, docs, doc, storedText } = await withDocument(database, Note, '{"title":"a"}');
    const { id } = doc.body;
    expect(await db.statements('UPDATE', () => docs.save(doc))).toEqual([]);
    doc.body.name = 'b';
    await docs.save(doc);
    expect(JSON.parse(await storedText())).toEqual({ _v: 2, id, name: 'b' });
  });

  test('a column that this entity did not change is not written, even from a spread copy', async () => {
    const { users, load, store, storedText } = await withUser(database);
    const [unread, read] = [await load(), await load()];
    const spread = { ...read, name: 'spread' };
    await store('{"theme":"dark"}');
    for (const user of [
      Object.assign(unread, { name: 'unread' }),
      Object.assign(read, { name: 'read' }),
      spread,
    ]) {
      await users.save(user);
      expect([(await load()).name, await storedText()]).toEqual([user.name, '{"theme":"dark"}']);
    }
    spread.settings.volume = 1;
    await users.save(spread);
    expect([(await load()).settings, isDirty(read)]).toMatchObject([{ theme: 'dark', volume: 1 }, false]);
  });

  test('an entity under another id, or in another database, is written whole', async () => {
    const { db, User, users, load } = await withUser(database, { text: messy });
    const other = await users.save({ settings: {} });
    await users.save(Object.assign(await load(), { id: other.id }));
    const inserted = await users.save(Object.assign(await load(), { id: undefined }));
    const original = await load();
    const spread = await users.save({ ...original, id: undefined });
    for (const { id } of [other, inserted]) expect(await db.textOf('users', 'settings', id)).toBe(messy);
    expect((await users.findOneBy({ id: spread.id })).settings).toEqual(original.settings);

    original.settings.volume = 9;
    await users.save(original);
    expect((await load()).settings.volume).toBe(9);

    const elsewhere = await sqliteFile('elsewhere.sqlite').open([User]);
    for (let round = 0; round < 2; round++) {
      await elsewhere.manager.save(await load());
      expect((await elsewhere.manager.findOneBy(User, { id: 1 })).settings.volume).toBe(9);
      await elsewhere.setText('users', 'settings', 1, '{}');
    }
  });

  describe.each([
    [
      'a failed statement',
      async ({ users }, user) => {
        user.name = null;
        await expect(users.save(user)).rejects.toThrow();
        user.name = 'Ada';
      },
    ],
    [
      'a failing listener',
      async ({ db, users }, user) => {
        db.subscribers.push({ afterUpdate: () => Promise.reject(new Error('no')) });
        await expect(users.save(user)).rejects.toThrow('no');
        db.subscribers.pop();
      },
    ],
    [
      'a rolled-back transaction',
      ({ db }, user) =>
        expect(
          db.transaction(async (manager) => {
            await manager.transaction((inner) => inner.save(user));
            expect(isDirty(user)).toBe(false);
            throw new Error('no');
          }),
        ).rejects.toThrow('no'),
    ],
    [
      'a rolled-back savepoint',
      ({ db }, user) =>
        db.transaction((manager) =>
          expect(
            manager.transaction((inner) => inner.save(user).then(() => Promise.reject(new Error('no')))),
          ).rejects.toThrow('no'),
        ),
    ],
  ])('after %s', (_name, fail) => {
    test('the entity is still dirty, and a retry writes it once', async () => {
      const fixture = await withUser(database);
      const user = await fixture.load();
      user.settings.addresses.push(make(Address, { city: 'Ours' }));
      await fixture.store('{"addresses":[{"city":"Theirs"}]}');
      await fail(fixture, user);
      expect(isDirty(user)).toBe(true);
      await fixture.users.save(user);
      expect((await fixture.stored()).addresses).toEqual([{ city: 'Theirs' }, { city: 'Ours' }]);
    });
  });

  test('a retry after a commit that only seemed to fail appends once', async () => {
    const { db, users, load, stored, storedText, store } = await withUser(database);
    const user = await load();
    user.settings.addresses.push(make(Address, { city: 'A' }));
    let written;
    await db
      .transaction(async (manager) => {
        written = rawJson(await manager.save(user), 'settings');
        throw new Error('connection lost');
      })
      .catch(() => {});
    await store(written);
    await users.save(user);
    expect([(await stored()).addresses.length, await storedText()]).toEqual([1, written]);
  });

  test('a savepoint that rolls back leaves earlier saves clean', async () => {
    const { db, load } = await withUser(database);
    const user = await load();
    await db.transaction(async (manager) => {
      user.settings.toggle();
      await manager.save(user);
      await manager.transaction(() => Promise.reject(new Error('no'))).catch(() => {});
    });
    expect(isDirty(user)).toBe(false);
  });

  test('the entity is clean exactly if a transaction with a swallowed error committed', async () => {
    const { db, load, stored } = await withUser(database);
    const user = await load();
    user.settings.toggle();
    await db.transaction(async (manager) => {
      await manager.save(user);
      await manager.query('SELECT nonsense').catch(() => {});
    });
    expect([isDirty(user), (await stored()).theme]).toEqual(
      database.isPostgres ? [true, 'light'] : [false, 'dark'],
    );
  });

  test.each(['INSERT', 'UPDATE'])('an edit while the %s is in flight is not lost', async (verb) => {
    const { db, User, users, load } = await withUser(database);
    const user = verb === 'UPDATE' ? await load() : make(User, { settings: new Settings() });
    user.settings.volume = 1;
    const { logQuery } = db.logger;
    db.logger.logQuery = (sql) => sql.startsWith(verb) && user.settings.tags.add('late');
    await users.save(user);
    db.logger.logQuery = logQuery;
    expect(changesOf(user)).toEqual([{ op: 'add', path: '/settings/tags/0', value: 'late' }]);
    await users.save(user);
    expect((await users.findOneBy({ id: user.id })).settings).toMatchObject({
      volume: 1,
      tags: new Set(['late']),
    });
  });

  test('subscribers see the changes and real values, before and after the update', async () => {
    const { db, users, load } = await withUser(database);
    const seen = [];
    const look = ({ entity, databaseEntity, updatedColumns: [column] }) =>
      seen.push([
        changesOf(entity),
        column.getEntityValue(databaseEntity),
        column.getEntityValue(entity) === entity.settings,
      ]);
    db.subscribers.push({ beforeUpdate: look, afterUpdate: look });
    const user = await load();
    user.settings.lastSeen.set('web', DAY_ONE);
    await users.save(user);
    const view = [
      [{ op: 'add', path: '/settings/lastSeen/web', value: DAY_ONE.toISOString() }],
      new Settings(),
      true,
    ];
    expect(seen).toStrictEqual([view, view]);
    expect(changesOf(user)).toEqual([]);
  });

  test('what a listener changes is saved, and a listener may save again', async () => {
    @Entity('logs')
    class Log {
      @PrimaryColumn() id: number = 1;
      @JsonColumn(() => [String]) lines = [];
      @BeforeUpdate() stamp() {
        this.lines.push('stamp');
      }
    }
    const db = await database.open([Log]);
    const log = await db.manager.save(new Log());
    db.subscribers.push({ afterUpdate: ({ manager, entity }) => manager.save(entity) });
    log.lines.push('edit');
    await db.manager.save(log);
    expect(await db.textOf('logs', 'lines', 1)).toBe('["edit","stamp"]');
  });

  test('revert takes changes back', async () => {
    const { load } = await withUser(database, { text: messy });
    const user = await load();
    user.settings.volume = 9;
    user.logins = [];
    revert(user, 'settings');
    expect([user.settings.volume, isDirty(user, 'settings'), isDirty(user, 'logins')]).toEqual([
      3,
      false,
      true,
    ]);
    revert(user);
    expect([user.logins, isDirty(user)]).toEqual([null, false]);
    expect(() => isDirty(user, 'name')).toThrow('"name" is not a JSON column');
  });

  test('every write path checks rules, before anything is written', async () => {
    const { db, User, users, load } = await withUser(database);
    const settings = { theme: 'pink', addresses: [{}], counts: { n: NaN } };
    const writes = [
      () => users.save([{ settings: {} }, { id: 1, settings }], { transaction: false }),
      () => users.save({ settings }, { listeners: false }),
      () => users.insert({ settings }),
      () => users.update(1, { settings }),
      () => users.upsert({ id: 1, settings }, ['id']),
      () => db.createQueryBuilder().update(User).set({ settings }).execute(),
    ];
    db.queries.length = 0;
    for (const write of writes) {
      expect(await rejectedIssuesOf(write())).toEqual([
        'non-finite at counts.n',
        'isString at addresses[0].city',
        'isIn at theme',
      ]);
    }
    expect(db.queries.filter(({ sql }) => /^(INSERT|UPDATE)/.test(sql))).toEqual([]);

    const user = await load();
    user.settings.theme = 'pink';
    const error = await rejectionOf(users.save(user));
    expect(error).toBeInstanceOf(JsonValidationError);
    expect(error).toMatchObject({ entity: 'User', property: 'settings', id: 1 });
  });

  test('an untouched value is not validated, and validate: false checks only the shape', async () => {
    const { users, load } = await withUser(database, { text: '{"theme":"pink"}' });
    const user = await load();
    user.name = user.settings.theme;
    await users.save(user);
    await users.update(1, { settings: user.settings });
    expect((await load()).name).toBe('pink');

    const lax = await withUser(database, { validate: false });
    await lax.users.update(1, { settings: { theme: 'pink' } });
    expect(await rejectedIssuesOf(lax.users.update(1, { settings: { theme: 1 } }))).toEqual([
      'type at theme',
    ]);
  });

  test('save awaits asynchronous rules, and reports them with the others', async () => {
    class Handle {
      @JsonField() name!: string;
      @IsString() owner = 'a';
    }
    const validator = { validate: async (name) => name !== 'taken' };
    registerDecorator({ name: 'isFree', async: true, target: Handle, propertyName: 'name', validator });
    const { docs, doc, storedText } = await withDocument(database, [Handle], '[]');
    doc.body.push({ name: 'taken', owner: null });
    expect(await rejectedIssuesOf(docs.save(doc))).toEqual(['isString at [0].owner', 'isFree at [0].name']);
    doc.body[0] = { name: 'free' };
    await docs.save(doc);
    expect(await storedText()).toContain('free');
  });

  test.each([
    ['zod', z.object({ lastSeen: z.map(z.string(), z.date().min(DAY_ONE)) })],
    [
      'asynchronous zod',
      z.object({
        lastSeen: z.map(
          z.string(),
          z.date().refine(async (date) => date >= DAY_ONE),
        ),
      }),
    ],
    ['valibot', v.object({ lastSeen: v.map(v.string(), v.pipe(v.date(), v.minValue(DAY_ONE))) })],
  ])('validate takes a %s schema', async (_name, validate) => {
    const { users, load } = await withUser(database, { validate });
    const user = await load();
    user.settings.lastSeen.set('web', new Date(0));
    expect(await rejectedIssuesOf(users.save(user))).toEqual(['standard-schema at lastSeen.web']);
  });
});
