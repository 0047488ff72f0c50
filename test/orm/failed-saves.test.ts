import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { isDirty } from 'typeorm-rich-json';
import { onEveryDatabase, sqlite, testIf } from '../support/databases';
import { rolledBack, withDoc } from '../support/documents';
import { rejectedIssuesOf } from '../support/errors';
import { flakyNetwork } from '../support/flaky-network';

const fails = (promise) => expect(promise).rejects.toThrow();

onEveryDatabase((database) => {
  const withLog = (options) => withDoc(database, Object, { log: [] }, options);
  const onServer = testIf(!database.isSqlite);

  async function withFlakyLog() {
    const network = await flakyNetwork(database);
    await database.open([]);
    return { network, ...(await withLog({ dataSource: { url: network.url } })) };
  }

  describe('after update()', () => {
    test('a save writes only what came later', async () => {
      const { docs, ours, stored } = await withLog();
      ours.body.log.push('x');
      await docs.update(1, { body: ours.body });
      ours.body.log.pop();
      expect(isDirty(ours)).toBe(true);
      ours.body.log.push('x', 'y');
      await docs.save(ours);
      expect(await stored()).toEqual({ log: ['x', 'y'] });
    });

    test('and another writer, a save goes through only if it does not matter what update reached', async () => {
      const { docs, ours, rival, stored } = await withLog();
      ours.body.a = 1;
      await docs.update(1, { body: ours.body });
      await rival((body) => (body.b = 2));
      await docs.save(ours);

      ours.body.log.push('x');
      await docs.update(1, { body: ours.body });
      await rival(({ log }) => log.push('y'));
      expect(await rejectedIssuesOf(docs.save(ours))).toEqual(['conflict']);
      expect(await stored()).toEqual({ a: 1, b: 2, log: ['x', 'y'] });
    });

    test('of another row, a save still writes its own', async () => {
      const { docs, ours, stored } = await withLog();
      ours.body.log.push('x');
      await docs.update(2, { body: ours.body });
      await docs.save(ours);
      expect(await stored()).toEqual({ log: ['x'] });
    });
  });

  test('an entity whose insert was skipped is written by save', async () => {
    const skips = [(insert) => insert.orIgnore()];
    if (database.isPostgres) {
      const overwriteCondition = { where: { name: 'never' } };
      skips.push((insert) => insert.orUpdate(['body'], ['id'], { overwriteCondition }));
    }
    for (const skip of skips) {
      const { docs, stored } = await withLog();
      const doc = docs.create({ id: 1, body: { mine: true } });
      await skip(docs.createQueryBuilder().insert().values(doc).updateEntity(false)).execute();
      await docs.save(doc);
      expect(await stored()).toEqual({ mine: true });
    }
  });

  test.each(['afterInsert', 'beforeUpdate', 'afterUpdate'])(
    'a save from inside %s writes nothing twice',
    async (event) => {
      const { db, docs } = await withLog();
      const doc = docs.create({ id: 2, body: ['a'] });
      db.subscribers.push({
        [event]: ({ manager }) => db.subscribers.pop() && doc.body.push('inside') && manager.save(doc),
      });
      await docs.insert(doc);
      doc.body.push('b');
      await docs.save(doc);
      expect([JSON.parse(await db.textOf('docs', 'body', 2)).sort(), isDirty(doc)]).toEqual([
        ['a', 'b', 'inside'],
        false,
      ]);
    },
  );

  test('a retry does not store what another entity wrote in the transaction that was rolled back', async () => {
    const { db, docs, ours, load, stored } = await withLog();
    const other = await load();
    other.body.log.push('rolled back');
    ours.body.log.push('x');
    await rolledBack(db, async (manager) => (await manager.save(other)) && manager.save(ours));
    await docs.save(ours);
    expect(await stored()).toEqual({ log: ['x'] });
  });

  test('a change that was also made by a write that was rolled back is not taken as stored', async () => {
    const { db, docs, ours, load } = await withLog();
    const other = await load();
    other.body.a = ours.body.a = 1;
    await rolledBack(db, async (manager) => (await manager.save(other)) && manager.save(ours));
    expect([isDirty(ours), await rejectedIssuesOf(docs.save(ours))]).toEqual([true, ['conflict']]);
  });

  test('after a rollback, an equal push by another writer is not taken for ours', async () => {
    const { db, docs, ours, rival, stored } = await withLog();
    ours.body.log.push('x');
    await rolledBack(db, (manager) => manager.save(ours));
    await rival(({ log }) => log.push('x'));
    await docs.save(ours);
    expect(await stored()).toEqual({ log: ['x', 'x'] });
  });

  test('a transaction that is ended as SQL counts too', async () => {
    const { db, ours } = await withLog();
    const runner = db.createQueryRunner();
    await runner.query('BEGIN');
    ours.body.a = 1;
    await runner.manager.save(ours, { transaction: false });
    await runner.query('rollback');
    await runner.release();
    expect(isDirty(ours)).toBe(true);
  });

  test.each([{}, { chunk: 1 }])(
    'a conflict takes back the whole save in a transaction that goes on, with %j',
    async (options) => {
      const { db, docs, ours, store } = await withLog();
      const second = await docs.save(docs.create({ id: 2, body: [] }));
      await store({});
      for (const list of [second.body, ours.body.log]) list.push('x');
      await db.transaction(async (manager) => {
        await manager.update(docs.target, 2, { name: 'kept' });
        const saving = manager.save([docs.create({ id: 3, body: [] }), second, ours], options);
        expect(await rejectedIssuesOf(saving)).toEqual(['conflict at log']);
      });
      expect([await docs.findBy({ name: 'kept' }), await docs.count(), isDirty(second)]).toEqual([
        [{ id: 2, name: 'kept', body: [] }],
        2,
        true,
      ]);
    },
  );

  onServer.each([
    ['before', 'UPDATE'],
    ['after', 'UPDATE'],
    ['before', 'COMMIT'],
  ])('a retry writes once after the connection was cut %s the %s', async (moment, word) => {
    const { network, docs, ours, stored } = await withFlakyLog();
    ours.body.log.push('x');
    network.cut(moment, word);
    await fails(docs.save(ours));
    expect(isDirty(ours)).toBe(true);
    await docs.save(ours);
    expect(await stored()).toEqual({ log: ['x'] });
  });

  onServer('after an unanswered COMMIT, a retry goes through unless it might repeat something', async () => {
    const { network, docs, ours, rival, stored } = await withFlakyLog();
    ours.body.a = 1;
    network.cut('after', 'COMMIT');
    await fails(docs.save(ours));
    await rival((body) => (body.b = 2));
    await docs.save(ours);

    ours.body.log.push('x');
    network.cut('after', 'COMMIT');
    await fails(docs.save(ours));
    expect(await rejectedIssuesOf(docs.save(ours))).toEqual(['conflict']);
    expect(await stored()).toEqual({ a: 1, b: 2, log: ['x'] });
  });

  onServer('a retried INSERT whose COMMIT was not answered leaves later changes alone', async () => {
    const { network, db, docs } = await withFlakyLog();
    const fresh = docs.create({ id: 2, body: { log: [] } });
    network.cut('after', 'COMMIT');
    await fails(docs.save(fresh));
    await docs.update(2, { body: { log: ['theirs'] } });
    expect(await rejectedIssuesOf(docs.save(fresh))).toEqual(['conflict']);
    expect(JSON.parse(await db.textOf('docs', 'body', 2))).toEqual({ log: ['theirs'] });
  });

  onServer('a connection that dies in a nested transaction takes the outer saves along', async () => {
    const { network, db, docs, ours, stored } = await withFlakyLog();
    ours.body.log.push('x');
    network.cut('before', 'doomed');
    await fails(
      db.transaction(
        async (outer) =>
          (await outer.save(ours)) && outer.transaction((inner) => inner.query(`SELECT 'doomed'`)),
      ),
    );
    await docs.save(ours);
    expect(await stored()).toEqual({ log: ['x'] });
  });

  testIf(database.isMySqlFamily)('so does a deadlock in one', async () => {
    const { db, docs, ours, stored } = await withLog();
    const ids = [2, 3, 4, 5, 6, 7, 8];
    await docs.insert(ids.map((id) => ({ id })));
    // The server ends the transaction that has written less.
    const heavier = db.createQueryRunner();
    await heavier.startTransaction();
    for (const id of ids) await heavier.manager.update(docs.target, id, { name: 'held' });
    ours.body.log.push('x');
    let blocked;
    const deadlocking = db.transaction(async (outer) => {
      await outer.save(ours);
      blocked = heavier.manager.update(docs.target, 1, { name: 'held' });
      await sleep(200);
      await outer.transaction((inner) => inner.update(docs.target, 2, { name: 'ours' }));
    });
    await expect(deadlocking).rejects.toThrow('Deadlock');
    await blocked.then(() => heavier.rollbackTransaction()).then(() => heavier.release());
    await docs.save(ours);
    expect(await stored()).toEqual({ log: ['x'] });
  });

  onServer.each([
    ['commits', (db, work) => db.transaction(work)],
    ['rolls back', rolledBack],
  ])(
    'a save outside an open transaction that saved the entity waits, and stores once if that %s',
    async (_name, end) => {
      const { db, docs, ours, stored } = await withLog();
      ours.body.log.push('x');
      let outside;
      await end(db, async (manager) => {
        await manager.save(ours);
        outside = docs.save(ours);
        await sleep(200);
      });
      await outside;
      expect([await stored(), isDirty(ours)]).toEqual([{ log: ['x'] }, false]);
    },
  );
});

test('an open transaction does not keep dropped documents alive', async () => {
  setFlagsFromString('--expose-gc');
  const { db, Doc } = await withDoc(sqlite, Object, { n: 0 });
  await db.transaction(async (manager) => {
    const saveOnce = async () => {
      const doc = await manager.findOneBy(Doc, { id: 1 });
      doc.body.n++;
      return new WeakRef((await manager.save(doc)).body);
    };
    const documents = [];
    while (documents.length < 50) documents.push(await saveOnce());
    await sleep(10);
    runInNewContext('gc')();
    expect(documents.filter((document) => document.deref()).length).toBeLessThan(10);
  });
});
