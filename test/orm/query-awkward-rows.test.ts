import { Column, Entity, In, LessThan, Like, MoreThan, PrimaryColumn } from 'typeorm';
import { defineModel, JsonColumn, JsonHasKey, JsonPathColumn, mapOf } from 'typeorm-rich-json';
import { onEveryDatabase, testIf } from '../support/databases';
import { rejectedIssuesOf } from '../support/errors';

const Doc = defineModel({
  name: String,
  at: Date,
  n: Number,
  big: BigInt,
  counts: mapOf(Number),
  extra: Object,
});
const nested = (levels) => (levels > 0 ? [nested(levels - 1)] : 1);

async function withRows(database, texts, { column = {}, connection = {}, path = undefined } = {}) {
  @Entity('docs')
  class Row {
    @PrimaryColumn() id!: number;
    @Column({ default: 0 }) mark!: number;
    @JsonColumn(() => Doc, column) doc;
  }
  if (path) JsonPathColumn(path, { index: true })(Row.prototype, 'mirror');
  const db = await database.open([Row], connection);
  if (texts.length > 0) {
    await db.insertRows(
      'docs',
      texts.map((doc, index) => ({ id: index + 1, doc })),
    );
  }
  const rows = db.getRepository(Row);
  let mark = 0;
  // An UPDATE is stricter than a SELECT, since MariaDB turns its warnings into errors.
  const find = async (doc) => {
    await rows.update({ doc }, { mark: ++mark });
    return (await rows.find({ select: { id: true }, where: { mark }, order: { id: 'ASC' } })).map(
      ({ id }) => id,
    );
  };
  return { db, rows, find };
}

onEveryDatabase((database) => {
  test.each([
    ['café', String.raw`caf\u00e9`, String.raw`caf\u00E9`],
    ['text/html', String.raw`text\/html`, String.raw`text\u002Fhtml`],
    ['-😀', String.raw`-\ud83d\ude00`, String.raw`-\uD83D\uDE00`],
    ['<"a">', String.raw`\u003c\"a\"\u003e`, String.raw`\u003C\u0022a\u0022\u003E`],
    [String.raw`é\u00e9`, String.raw`\u00e9\\u00e9`, String.raw`é\u005Cu00e9`],
  ])('the key %s is found however it is spelt, also with a path column', async (key, ...spellings) => {
    const texts = [JSON.stringify(key).slice(1, -1), ...spellings, 'éé'].map(
      (text) => `{"counts":{"${text}":1}}`,
    );
    for (const path of [undefined, `doc.counts[${JSON.stringify(key)}]`]) {
      const { find } = await withRows(database, texts, { path });
      for (const counts of [{ [key]: 1 }, JsonHasKey(key)]) expect(await find({ counts })).toEqual([1, 2, 3]);
      expect(await find({ counts: { [key]: null } })).toEqual([4]);
    }
  });

  testIf(database.isMySqlFamily).each([
    { column: { charset: 'latin1' } },
    { connection: { charset: 'utf8_general_ci' } },
    { connection: { charset: 'latin1_swedish_ci' }, path: 'doc.name' },
  ])('what was saved with %j is found', async (options) => {
    const { rows, find } = await withRows(database, [], options);
    await rows.insert(
      ['é😀', 'é😁', 'é?'].map((name, id) => ({ id, doc: { name, counts: new Map([[name, 1]]) } })),
    );
    for (const doc of [
      { name: 'é😀' },
      { name: In(['é😀']) },
      { name: Like('%😀') },
      { counts: { 'é😀': 1 } },
    ]) {
      expect(await find(doc)).toEqual([0]);
    }
  });

  test('a NUL or a lone surrogate elsewhere in a text column hides nothing', async () => {
    const { rows, find } = await withRows(database, []);
    const extras = ['\0', '\ud83d', 'a\ude00', '\ud83d😀\ude00', String.raw`\u0000`];
    await rows.insert(extras.map((extra, id) => ({ id, doc: { name: '😀', extra } })));
    expect([await find({ name: '😀' }), await find({ extra: extras[4] })]).toEqual([[0, 1, 2, 3, 4], [4]]);
  });

  testIf(database.isMySqlFamily)('a write that would hide a row from queries is refused', async () => {
    const most = database.isMySql ? 99 : 31;
    const deep = (levels) => ({ id: levels, doc: { name: 'deep', extra: nested(levels - 1) } });
    const plain = await withRows(database, []);
    await plain.rows.insert(deep(most));
    expect([
      await rejectedIssuesOf(plain.rows.save(deep(most + 1))),
      await plain.find({ name: 'deep' }),
    ]).toEqual([['unstorable'], [most]]);

    const column = { limits: { maxDepth: 200 } };
    const excused = await withRows(database, [], { column });
    await excused.rows.save(deep(most + 1));
    expect(await excused.rows.findOneBy({ id: most + 1 })).toMatchObject(deep(most + 1));

    const { rows } = await withRows(database, [], { column, path: 'doc.name' });
    expect(await rejectedIssuesOf(rows.save(deep(most + 1)))).toEqual(['unstorable']);
    expect(await rejectedIssuesOf(rows.save({ id: 1, doc: { extra: '\ud83d' } }))).toEqual([
      'unstorable at extra',
    ]);
  });

  testIf(database.isMySqlFamily)('so is a string that its path column would cut', async () => {
    const { rows } = await withRows(database, [], { path: 'doc.name' });
    expect(await rejectedIssuesOf(rows.save({ id: 1, doc: { name: 'a'.padEnd(769) } }))).toEqual([
      'too-long at name',
    ]);
  });

  test('a day that does not exist meets no comparison', async () => {
    const days = [
      '2020-02-29',
      '2000-02-29',
      '2021-02-29',
      '1900-02-29',
      '2020-04-31T00:00:00Z',
      '2020-13-01',
      '2020-00-00',
      '2021-01-01T25:00:00Z',
      '2021-01-01T24:00:00Z',
      '2021-01-01T10:61:00Z',
    ];
    const { find } = await withRows(
      database,
      days.map((at) => JSON.stringify({ at })),
    );
    expect(await find({ at: MoreThan(new Date('1800-01-01')) })).toEqual([1, 2]);
  });

  test('a value out of range fails no query', async () => {
    const { find } = await withRows(database, [
      '{"n":1,"big":"1","at":"2020-01-01"}',
      `{"n":1e400,"big":"${'9'.repeat(70)}","at":"9999-12-31T23:59:00-05:00"}`,
      '{"n":9e308}',
      '{"n":-1e-400}',
    ]);
    for (const doc of [{ n: LessThan(2) }, { big: LessThan(2n) }, { at: LessThan(new Date('2021-01-01')) }]) {
      expect((await find(doc)).filter((id) => id !== 4)).toEqual([1]);
    }
  });
});
