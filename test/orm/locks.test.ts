import { setTimeout as sleep } from 'node:timers/promises';
import { Column, Entity, EntitySchema, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { clone, isDirty, JsonColumn, jsonColumn, merge, updateJson } from 'typeorm-rich-json';
import { onEveryDatabase, sqlite, sqliteFile, testIf } from '../support/databases';
import { rolledBack, withDoc } from '../support/documents';
import { rejectedIssuesOf } from '../support/errors';
import { inProcess, times } from '../support/processes';
import { withUser } from '../support/user';

const statusesOf = async (promises) => (await Promise.allSettled(promises)).map(({ status }) => status);

onEveryDatabase((database) => {
  const onServer = testIf(!database.isSqlite);

  test.each(database.jsonTypes)(
    'a save of a %s column that meets no rival sends what simple-json sends',
    async (type) => {
      async function verbsWith(body) {
        const schema = new EntitySchema({
          name: 'docs',
          columns: { id: { type: Number, primary: true }, body },
        });
        const db = await database.open([schema]);
        await db.manager.insert(
          schema,
          [1, 2].map((id) => ({ id, body: { z: 'é', n: 0 } })),
        );
        const statements = await db.statements('', async () => {
          const docs = await db.manager.find(schema);
          const edited = (list) => list.map((doc) => ++doc.body.n && doc);
          await db.manager.save(schema, edited(docs));
          await db.manager.save(schema, edited(docs.slice(1)), { transaction: false });
          await db.transaction((manager) => manager.save(schema, edited(docs.slice(1))));
        });
        return statements.map((sql) => sql.split(' ')[0]);
      }
      expect(await verbsWith(jsonColumn(Object, { type }))).toEqual(await verbsWith({ type: 'simple-json' }));
    },
  );

  test('a rival that comes between the second read and the UPDATE is seen, even if only letter case changed', async () => {
    const { db, docs, ours, store, stored } = await withDoc(database, Object, { a: 'x' });
    db.subscribers.push({ beforeUpdate: () => store({ a: 'X' }) });
    ours.body.b = 1;
    await docs.save(ours);
    expect(await stored()).toEqual({ a: 'X', b: 1 });
  });

  testIf(database.isSqlite)('text that the driver cannot give back exactly is still saved over', async () => {
    const { db, docs, load, stored } = await withDoc(database, Object, {});
    await db.query(`UPDATE docs SET body = '{"a":"' || CAST(X'ff' AS TEXT) || '"}'`);
    const doc = await load();
    doc.body.a = 'mended';
    await docs.save(doc);
    expect(await stored()).toEqual({ a: 'mended' });
  });

  onServer.each([{}, { transaction: false }, { assigns: true }, { assigns: true, transaction: false }])(
    'two saves of one entity go through, whichever statement of one the other writes after, with %j',
    async ({ assigns, ...options }) => {
      const { db, docs, load, store, stored } = await withDoc(database, Object, {});
      const subscriber = {};
      db.subscribers.push(subscriber);
      for (let step = 1, statements = 1; step <= statements; step++) {
        await store({ log: [] });
        const ours = await load();
        ours.body.log.push(step);
        let late;
        const resumeLate = await new Promise((pause) => {
          subscriber.beforeUpdate = () => new Promise(pause);
          late = statusesOf([docs.save(ours, options)]);
        });
        subscriber.beforeUpdate = undefined;
        await store({ log: [], theirs: true });

        statements = 0;
        subscriber.afterQuery = () => {
          if (++statements !== step) return;
          if (assigns) ours.body = { ...ours.body };
          resumeLate();
          return sleep(50);
        };
        const early = await statusesOf([docs.save(ours, options)]);
        subscriber.afterQuery = undefined;
        resumeLate();
        expect([step, early, await late]).toEqual([step, ['fulfilled'], ['fulfilled']]);
        expect(await stored()).toEqual({ log: [step], theirs: true });
      }
    },
  );

  onServer('a clone that overtakes the UPDATE of its entity does not store their push twice', async () => {
    const { db, docs, ours, stored } = await withDoc(database, Object, { log: [] });
    ours.body.log.push('x');
    const copy = clone(ours);
    // The row stays locked, so that the clone's transaction gets ahead of an UPDATE that has been sent.
    let saving;
    await db.transaction(async (manager) => {
      await manager.query('SELECT id FROM docs FOR UPDATE');
      await new Promise((wasSent) => {
        db.logger.logQuery = (sql) => sql.startsWith('UPDATE') && wasSent(sql);
        saving = rejectedIssuesOf(docs.save(ours));
      });
      await manager.save(copy);
    });
    expect([await saving, await stored()]).toEqual([['conflict'], { log: ['x'] }]);
  });

  onServer('a save locks rows in the order that TypeORM does', async () => {
    @Entity('orders')
    class Order {
      @PrimaryColumn() id: number = 1;
      @Column() total: number = 0;
      @OneToMany(() => Line, (line) => line.order, { cascade: true }) lines;
    }
    @Entity('lines')
    class Line {
      @PrimaryColumn() id!: number;
      @Column() qty: number = 0;
      @JsonColumn(() => [Number]) log = [];
      @ManyToOne(() => Order, (order) => order.lines) order;
    }
    const db = await database.open([Order, Line]);
    const order = await db.manager.save(db.manager.create(Order, { lines: [{ id: 2 }, { id: 1 }] }));
    const ways = [
      [
        [Order, 1, { total: 9 }],
        [Line, 1, { qty: 9 }],
      ],
      [
        [Line, 2, { log: [9] }],
        [Line, 1, { qty: 8 }],
      ],
    ];
    for (const [first, second] of ways) {
      order.total++;
      for (const { log } of order.lines) log.push(1);
      let saving;
      const errors = [];
      db.logger.logQueryError = (error) => errors.push(error);
      await db.transaction(async (manager) => {
        await manager.update(...first);
        saving = db.manager.save(order);
        await sleep(300);
        await manager.update(...second);
      });
      await saving;
      expect(errors).toEqual([]);
    }
  });

  describe('updateJson', () => {
    const count = ({ body }) => body.n++;

    test('may be called from its own callback, also for the same row', async () => {
      const { docs, stored } = await withDoc(database, Object, { n: 0 });
      await updateJson(docs, { id: 1 }, async (doc) => {
        const before = doc.body.n;
        await updateJson(docs, { id: 1 }, count);
        expect(doc.body.n).toBe(before + 1);
        count(doc);
      });
      expect(await stored()).toEqual({ n: 2 });
    });

    test('may be called from a subscriber of its save', async () => {
      const { db, Doc, docs } = await withDoc(database, Object, { n: 0 });
      await docs.insert({ id: 2, body: { n: 0 } });
      db.subscribers.push({
        afterUpdate: ({ manager, entity }) =>
          entity.id === 1 && updateJson(manager.getRepository(Doc), { id: 2 }, count),
      });
      await updateJson(docs, { id: 1 }, count);
      expect((await docs.find()).map(({ body }) => body.n)).toEqual([1, 1]);
    });

    test('with the version in its condition, lets one of two requests through and gives the new version', async () => {
      const { users } = await withUser(database);
      const saved = [];
      const matched = await times(2, (volume) =>
        updateJson(users, { id: 1, version: 1 }, (user) => saved.push(merge(user, { settings: { volume } }))),
      );
      expect([matched.sort(), saved.map(({ version }) => version)]).toEqual([[0, 1], [2]]);
    });

    onServer('works on the locked row, and not on an older snapshot', async () => {
      const { db, User, users } = await withUser(database);
      await db.transaction(async (manager) => {
        await manager.count(User);
        await users.update(1, { name: 'theirs' });
        await users.insert({ name: 'new', settings: {} });
        await updateJson(manager.getRepository(User), [{ id: 1 }, { id: 2 }], (user) => {
          user.name = 'Ada';
          user.settings.volume = 1;
        });
      });
      expect(await users.find({ order: { id: 'ASC' } })).toMatchObject([
        { name: 'Ada', version: 3, settings: { volume: 1 } },
        { name: 'Ada', version: 2, settings: { volume: 1 } },
      ]);
    });
  });
});

describe('on a connection that all callers share', () => {
  test.each([
    ['SQLite', () => inProcess(sqliteFile('overlap.sqlite'), 'overlap')],
    ['PGlite', () => inProcess({ connection: { type: 'postgres' } }, 'overlap', { isPglite: true })],
  ])('a save that resolved is not rolled back by the failure of another, on %s', async (_name, run) => {
    expect(await run()).toEqual([
      ['fulfilled', 'rejected', 'fulfilled'],
      [{}, { 0: 0, 2: 2 }],
    ]);
  });

  test('nor by a short transaction or an updateJson that fails, and neither is a plain update', async () => {
    const { db, docs, ours, load } = await withDoc(sqlite, Object, {});
    const failSoon = () => sleep(50).then(() => Promise.reject(new Error('no')));
    for (const fail of [() => db.transaction(failSoon), () => updateJson(docs, { id: 1 }, failSoon)]) {
      const mark = `mark ${Object.keys(ours.body).length}`;
      ours.body[mark] = true;
      ours.name = mark;
      const work = [
        fail(),
        sleep(10).then(() => docs.save(ours)),
        sleep(10).then(() => docs.update(1, { name: mark })),
      ];
      expect(await statusesOf(work)).toEqual(['rejected', 'fulfilled', 'fulfilled']);
      expect(await load()).toMatchObject({ name: mark, body: { [mark]: true } });
    }
  });

  test('a save that a transaction waits for joins it, and is dirty again if that rolls back', async () => {
    const { db, docs, ours } = await withDoc(sqlite, Object, {});
    ours.body.a = 1;
    const saving = sleep(10).then(() => docs.save(ours));
    await rolledBack(db, () => saving);
    expect(isDirty(ours)).toBe(true);
  });

  test('a save that an updateJson waits for fails in the end, and does not hang', async () => {
    const { docs, ours } = await withDoc(sqlite, Object, {});
    ours.body.a = 1;
    const saving = sleep(100).then(() => {
      jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask'] });
      const issues = rejectedIssuesOf(docs.save(ours));
      jest.advanceTimersByTime(30_000);
      jest.useRealTimers();
      return issues;
    });
    await updateJson(docs, { id: 1 }, () => saving);
    expect(await saving).toEqual(['conflict']);
  });

  test('a commit waits for an updateJson that a subscriber left running', async () => {
    const { db, docs, ours, stored } = await withDoc(sqlite, Object, { n: 0 });
    let counting;
    const count = async ({ body }) => {
      await sleep(50);
      body.n += db.createQueryRunner().isTransactionActive ? 1 : 100;
    };
    db.subscribers.push({ beforeUpdate: () => void (counting ??= updateJson(docs, { id: 1 }, count)) });
    ours.body.a = 1;
    await docs.save(ours);
    await counting;
    expect(await stored()).toEqual({ n: 1, a: 1 });
  });

  test('saves whose statements are delayed do not overtake each other', async () => {
    const { db, docs, load, stored } = await withDoc(sqlite, Object, {});
    const entities = [await load(), await load()];
    db.subscribers.push({ beforeQuery: ({ query }) => sleep(query.startsWith('BEGIN') ? 30 : 0) });
    entities.forEach(({ body }, index) => (body[index] = true));
    await times(2, (index) => docs.save(entities[index]));
    expect([await stored(), db.createQueryRunner().isTransactionActive]).toEqual([
      { 0: true, 1: true },
      false,
    ]);
  });
});
