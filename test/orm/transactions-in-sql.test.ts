import { onEveryDatabase } from '../support/databases';
import { withDoc } from '../support/documents';

const SAVE = 'save';
const FAILS = 'ROLLBACK TO SAVEPOINT never_set';

onEveryDatabase((database) => {
  test.each([
    [['BEGIN', SAVE, '/* why */ ROLLBACK']],
    [['-- why\nBEGIN', SAVE, 'ROLLBACK']],
    [['BEGIN', 'SAVEPOINT a', SAVE, '-- why\n /* and\nhow */ ROLLBACK TO a', 'COMMIT']],
    [['BEGIN', SAVE, `/* why */ SELECT '*/ ROLLBACK'`, 'COMMIT']],
    [['BEGIN', 'SAVEPOINT a', SAVE, FAILS, 'ROLLBACK TO a', 'COMMIT']],
    [['BEGIN', SAVE, 'SAVEPOINT a', FAILS, 'ROLLBACK TO a', 'COMMIT']],
    ...(database.isPostgres
      ? [[['BEGIN', 'SELECT 1; SAVEPOINT a', SAVE, 'ROLLBACK TO a', 'COMMIT']]]
      : [[['BEGIN', 'SAVEPOINT a', FAILS, SAVE, 'ROLLBACK TO a', 'COMMIT']]]),
    ...(database.isMySqlFamily
      ? [[['SET autocommit = 0', 'SAVEPOINT a', 'SET autocommit = 1', SAVE, 'ROLLBACK']]]
      : []),
    ...(database.isSqlite
      ? []
      : [
          [['BEGIN', 'COMMIT AND CHAIN', SAVE, 'ROLLBACK']],
          [['BEGIN', 'ROLLBACK AND CHAIN', 'SAVEPOINT a', SAVE, 'ROLLBACK TO a', 'COMMIT']],
          [['BEGIN', 'COMMIT AND NO CHAIN', SAVE, 'ROLLBACK']],
        ]),
  ])('a push is stored once by saving again after %j', async (steps) => {
    const { db, docs, ours, stored } = await withDoc(database, Object, { list: [] });
    const runner = db.createQueryRunner();
    ours.body.list.push(1);
    for (const step of steps) {
      if (step === SAVE) await runner.manager.save(ours, { transaction: false });
      else if (step === FAILS) await expect(runner.query(step)).rejects.toThrow(/never_set/);
      else await runner.query(step);
    }
    await runner.release();
    await docs.save(ours);
    expect(await stored()).toEqual({ list: [1] });
  });
});
