import {
  ArrayContains,
  ArrayOverlap,
  Column,
  Entity,
  In,
  Index,
  IsNull,
  JsonContains,
  PrimaryColumn,
} from 'typeorm';
import { defineModel, JsonColumn, JsonHasKey, JsonPathColumn } from 'typeorm-rich-json';
import { mysqlFamily, onEveryDatabase, postgres, testIf } from '../support/databases';
import { rejectedIssuesOf } from '../support/errors';

const Line = defineModel({ sku: String, count: Number });
const Doc = defineModel({
  name: String,
  big: BigInt,
  tags: [String],
  lines: [Line],
  home: defineModel({ city: String, floor: Number }),
});

function entityWith(column = {}, paths = {}, indexes = []) {
  @Entity('docs')
  class Row {
    @PrimaryColumn() id!: number;
    @Column({ default: 0 }) tenant!: number;
    @Column({ default: '' }) region!: string;
    @JsonColumn(() => Doc, column) doc;
  }
  for (const [property, path] of Object.entries(paths)) {
    JsonPathColumn(`doc.${path}`)(Row.prototype, property);
  }
  for (const columns of indexes) Index(columns.join('_'), columns)(Row);
  return Row;
}

async function filled(database, Row) {
  const db = await database.open([Row]);
  const docOf = (n) => ({
    name: n === 7 ? undefined : `n${n}`,
    big: String(n),
    tags: [`t${n}`],
    lines: [{ sku: `s${n}`, count: 1 }],
    home: { city: `c${n}`, floor: n + 0.5 },
    [`key${n}`]: null,
  });
  await db.insertRows(
    'docs',
    Array.from({ length: 3000 }, (_, id) => ({ id, doc: JSON.stringify(docOf(id)) })),
  );
  async function explain(doc) {
    await db.query(database.isMySqlFamily ? 'ANALYZE TABLE docs' : 'ANALYZE docs');
    const query = db.createQueryBuilder(Row, 'row').setFindOptions({ where: { doc } });
    const [sql, parameters] = query.getQueryAndParameters();
    const plan = await db.query(`${database.explain} ${sql}`, parameters);
    return [
      JSON.stringify(database.isMySqlFamily ? plan[0].key : plan),
      (await query.getMany()).map(({ id }) => id),
    ];
  }
  return { db, explain };
}

testIf(postgres.isAvailable)('conditions on jsonb use its GIN index', async () => {
  const { db, explain } = await filled(postgres, entityWith({ type: 'jsonb' }));
  await db.query('CREATE INDEX doc_gin ON docs USING gin (doc)');
  for (const doc of [
    JsonContains({ home: { city: 'c7' } }),
    JsonHasKey('key7'),
    { home: JsonContains({ city: 'c7' }) },
    { home: { city: 'c7' } },
    { home: { floor: 7.5 } },
    { home: { city: In(['c7', 'nowhere']) } },
    { big: 7n },
    { tags: 't7' },
    { tags: ArrayContains(['t7']) },
    { tags: ArrayOverlap(['t7', 'none']) },
    { lines: { sku: 's7', count: 1 } },
    [{ home: { city: 'c7' } }, { tags: 'none' }],
  ]) {
    expect([doc, ...(await explain(doc))]).toEqual([
      doc,
      expect.stringContaining('Bitmap Index Scan on doc_gin'),
      [7],
    ]);
  }
});

onEveryDatabase((database) => {
  test(`IsNull uses a path column's index`, async () => {
    const { explain } = await filled(database, entityWith({}, { label: 'name' }, [['label']]));
    expect(await explain({ name: IsNull() })).toEqual([
      expect.stringMatching(/INDEX label|(using|on) label|^"label"$/),
      [7],
    ]);
  });

  test('string path columns share an index with each other and with other columns', async () => {
    const indexes = [
      ['tenant', 'label'],
      ['region', 'label', 'city'],
    ];
    const Row = entityWith({}, { label: 'name', city: 'home.city' }, indexes);
    const db = await database.open([Row]);
    const name = '😀'.repeat(256);
    await db.manager.save(Row, { id: 1, doc: { name } });
    expect([
      await db.manager.countBy(Row, { tenant: 0, doc: { name } }),
      await db.pendingSchemaChanges(),
    ]).toEqual([1, []]);
  });

  test('a bigint path column keeps its digits where the driver gives decimals as numbers', async () => {
    const getTypeParser = (oid) => (oid === 1700 ? Number : require('pg').types.getTypeParser(oid));
    const Row = entityWith({}, { big: 'big' });
    const db = await database.open([Row], {
      extra: database.isPostgres ? { types: { getTypeParser } } : { decimalNumbers: true },
    });
    const big = 2n ** 53n + 1n;
    const saved = await db.manager.save(Row, { id: 1, doc: { big } });
    expect([saved, await db.manager.findOneBy(Row, { id: 1 })]).toMatchObject([{ big }, { big }]);
    saved.doc.big += 2n;
    expect(await db.manager.save(Row, saved)).toMatchObject({ big: big + 2n });
  });
});

testIf(mysqlFamily.isAvailable && mysqlFamily.isMariaDb)(
  `path columns work on MariaDB that is reached as type: 'mysql'`,
  async () => {
    const Row = entityWith({}, { label: 'name', big: 'big' });
    await mysqlFamily.open([entityWith({}, { label: 'name' })], { type: 'mysql' });
    const db = await mysqlFamily.reopen([Row], { type: 'mysql', synchronize: true });
    expect(await db.manager.save(Row, { id: 1, doc: { name: 'a', big: 1n } })).toMatchObject({
      label: 'a',
      big: 1n,
    });
    expect(await db.pendingSchemaChanges()).toEqual([]);
  },
);

testIf(postgres.isAvailable)('a path column on bytea is refused', async () => {
  expect(await rejectedIssuesOf(postgres.open([entityWith({ type: 'bytea' }, { label: 'name' })]))).toEqual([
    'schema',
  ]);
});
