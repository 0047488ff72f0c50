import { auditJson, inferModel, migrateJson, rollbackJson } from 'typeorm-rich-json';
import { onEveryDatabase, testIf } from '../support/databases';

const from = (start) => [0n, 1n, 2n, 3n, 4n].map((step) => String(start + step));
const quoted = (texts) => texts.map((text) => `'${text}'`);
const times = ['09:00:00.000001', '09:00:00.000002', '09:00:00', '10:00:00', '23:59:59.5'];

/** Column types, each with values in SQL that lie close together or sort unlike their text. */
const COMMON = [
  ['bigint', [...from(2n ** 53n), '-9223372036854775808', '9', '10']],
  ['double precision', ['0.1', '0.30000000000000004', '0.3', '1e300', '9', '10', '9007199254740994']],
];
const ON_SERVERS = [
  ['decimal(30, 0)', [...from(10n ** 25n), '9', '10']],
  ['decimal(40, 25)', ['1.0000000000000000000000001', '1.0000000000000000000000002', '1', '9.5', '10']],
  ['time(6)', quoted(times)],
  ['timestamp(6)', quoted(times.map((time) => `2020-03-04 ${time}`))],
];
const ON_MYSQL = [
  ['bigint unsigned', [...from(2n ** 64n - 5n), '0']],
  ['decimal(65, 0)', from(10n ** 64n)],
  ['int(6) zerofill', ['1', '9', '10', '100']],
  ['bit(1)', ['0', '1']],
  ['bit(64)', [...from(2n ** 63n), '0', '49', '256']],
  ['time', quoted(['-10:00:00', '-09:00:00', '09:00:00', '99:00:00', '100:00:00'])],
  ['year', ['1999', '2000', '2001']],
  ['float', ['0.5', '9', '10', '-1.25']],
  ['double(7, 3)', ['0.1', '0.101', '9.999', '10']],
  [`enum('user', 'admin', 'guest')`, quoted(['user', 'admin', 'guest'])],
  [`set('user', 'admin', 'guest')`, quoted(['user', 'admin', 'guest'])],
];
const ON_POSTGRES = [['real', ['0.1', '1.2345678', '1.2345679', '9', '10']]];

onEveryDatabase((database) => {
  async function withKeys(type, values, key) {
    const db = await database.open([]);
    await db.query(`CREATE TABLE keyed (a ${type} NOT NULL, b integer, body text, PRIMARY KEY (${key}))`);
    const seconds = key.length === 1 ? [1] : [1, 2, 3];
    const keys = values.flatMap((a) => seconds.map((b) => `${a}, ${b}`));
    await db.query(`INSERT INTO keyed VALUES ${keys.map((both, n) => `(${both}, '{n:${n}}')`)}`);
    return {
      db,
      target: { table: 'keyed', column: 'body', key, type: Object },
      bodies: async () => (await db.query('SELECT body FROM keyed ORDER BY a, b')).map(({ body }) => body),
    };
  }

  test.each([
    ...COMMON,
    ...(database.isSqlite ? [] : [...ON_SERVERS, ...(database.isPostgres ? ON_POSTGRES : ON_MYSQL)]),
  ])('every row is reached once, by a key with a %s', async (type, values) => {
    for (const key of [['a'], ['a', 'b'], ['b', 'a']]) {
      const { db, target, bodies } = await withKeys(type, values, key);
      const before = await bodies();
      // A walk that makes no headway would never end.
      const options = { batchSize: 2, where: 'b > 0', signal: AbortSignal.timeout(10_000) };
      expect((await auditJson(db, target, options)).scanned).toBe(before.length);
      const { scanned, failed } = await migrateJson(db, target, {
        ...options,
        transform: ({ n }) => ({ was: n }),
      });
      expect([scanned, failed, await bodies()]).toEqual([
        before.length,
        0,
        before.map((body) => body.replace('n', '"was"')),
      ]);
      await rollbackJson(db, 'keyed.body');
      expect(await bodies()).toEqual(before);
    }
  });

  const narrow = (charset) => ({ charset });
  const session = (options) => ({ extra: { ...database.connection.extra, options } });
  const UNFAITHFUL = {
    sqlite: [
      ['blob', from(2n ** 53n + 1n), {}],
      ['real', ['1', '9e999'], {}],
    ],
    postgres: [
      ['float8', ['0.1', '0.3', '0.30000000000000004', '2'], session('-c extra_float_digits=0')],
      [
        'timestamptz',
        quoted(['2024-01-02 00:00Z']),
        session('-c DateStyle=SQL,DMY -c timezone=Asia/Kolkata'),
      ],
    ],
  }[database.name] ?? [
    ['float', ['0.1', '0.5', '1234.567'], {}],
    ...(database.isMariaDb ? [['float(7, 3)', ['0.1', '0.5', '1234.567'], {}]] : []),
    ['varchar(9) COLLATE utf8mb4_bin', quoted(['a?', 'a😀', 'b']), narrow('utf8_general_ci')],
    ['varchar(9) COLLATE utf8mb4_bin', quoted(['anna', 'Łukasz', 'zoe']), narrow('latin1_swedish_ci')],
  ];

  test.each(UNFAITHFUL)('a %s key that arrives altered stops the run', async (type, values, options) => {
    const { target, bodies } = await withKeys(type, values, ['a']);
    const [db, before] = [await database.reopen([], options), await bodies()];
    const refusal = /the key \(a\) of "keyed" has a value that arrives as/;
    for (const call of [migrateJson, inferModel]) await expect(call(db, target)).rejects.toThrow(refusal);
    await expect(
      auditJson(db, target, { batchSize: 1, signal: AbortSignal.timeout(10_000) }),
    ).rejects.toThrow(refusal);
    expect(await bodies()).toEqual(before);
  });

  testIf(database.isSqlite)(`1 and '1' are refused as the keys of two rows`, async () => {
    const { db, target } = await withKeys('blob', ['1', '2', `'1'`], ['a']);
    await expect(migrateJson(db, target)).rejects.toThrow('is not unique');
  });

  test('a row that is deleted just after its key was listed is no error', async () => {
    const { db, target } = await withKeys('integer', ['1', '2', '3'], ['a']);
    const other = await database.reopen([]);
    db.subscribers.push({
      afterQuery: ({ query }) =>
        /ORDER BY.*LIMIT/.test(query) && other.query('DELETE FROM keyed WHERE a = 2'),
    });
    expect((await auditJson(db, target)).scanned).toBe(2);
  });
});
