import { Column, Entity, PrimaryColumn } from 'typeorm';
import { sqlite } from '../support/databases';
import { withUser } from '../support/user';

const INTERNALS = [
  ['metadata-builder/EntityMetadataBuilder', 'build'],
  ['query-builder/transformer/RawSqlResultsToEntityTransformer', 'transformColumns'],
  ['query-builder/transformer/PlainObjectToNewEntityTransformer', 'groupAndTransform'],
  ['persistence/Subject', 'recompute'],
  ['persistence/SubjectChangedColumnsComputer', 'computeDiffColumns'],
  ['persistence/SubjectExecutor', 'execute'],
  ['persistence/SubjectExecutor', 'executeInsertOperations'],
  ['persistence/SubjectExecutor', 'executeUpdateOperations'],
  ['persistence/SubjectExecutor', 'updateSpecialColumnsInPersistedEntities'],
  ['query-builder/InsertQueryBuilder', 'createInsertExpression'],
  ['query-builder/UpdateQueryBuilder', 'createUpdateExpression'],
  ['query-builder/QueryBuilder', 'getPredicates'],
  ['query-builder/SelectQueryBuilder', 'buildWhere'],
  ['query-builder/SelectQueryBuilder', 'buildOrder'],
  ['query-builder/SelectQueryBuilder', 'buildEscapedEntityColumnSelects'],
];
const prototypeOf = (path) => require(`typeorm/${path}`)[path.split('/').pop()].prototype;

test('TypeORM still calls every internal that is wrapped', async () => {
  const spies = INTERNALS.map(([path, method]) => [method, jest.spyOn(prototypeOf(path), method)]);
  const { users } = await withUser(sqlite);
  await users.save({ id: 1, name: 'Grace' });
  await users.find({ where: { id: 1 }, order: { id: 'ASC' } });
  expect(spies.filter(([, spy]) => spy.mock.calls.length === 0).map(([method]) => method)).toEqual([]);
});

test('a missing internal fails at start-up with the supported versions, and leaves TypeORM as it was', () => {
  jest.isolateModules(() => {
    const { jsonColumn, jsonTransformer } = require('typeorm-rich-json');
    const build = prototypeOf(INTERNALS[0][0]).build;
    delete prototypeOf('query-builder/QueryBuilder').getPredicates;
    expect(() => jsonColumn(Object)).toThrow(
      'this TypeORM has no QueryBuilder.getPredicates. typeorm-rich-json supports TypeORM ^0.3.20 and ^1',
    );
    expect(prototypeOf(INTERNALS[0][0]).build).toBe(build);
    expect(jsonTransformer([Number]).to([1])).toBe('[1]');
  });
});

test('an entity without a JSON column sends the same SQL as without the package', async () => {
  async function statementsOf(typeorm) {
    const schema = new typeorm.EntitySchema({
      name: 'plain',
      columns: { id: { type: Number, primary: true }, data: { type: 'simple-json', nullable: true } },
    });
    const log = [];
    const source = await new typeorm.DataSource({
      ...sqlite.connection,
      database: ':memory:',
      entities: [schema],
      synchronize: true,
    }).initialize();
    source.logger.logQuery = (...query) => log.push(query.slice(0, 2));
    const repository = source.getRepository(schema);
    await repository.save({ id: 1 });
    await repository.save(
      repository.merge((await repository.find({ where: { id: 1 }, order: { data: 'ASC' } }))[0], {
        data: { a: 1 },
      }),
    );
    await repository.update({ id: 1 }, { data: [] });
    log.push(Object.getOwnPropertyDescriptors((await repository.find())[0]));
    await source.destroy();
    return log;
  }
  await withUser(sqlite);
  let untouched;
  await jest.isolateModulesAsync(async () => {
    untouched = await statementsOf(require('typeorm'));
  });
  expect(await statementsOf(require('typeorm'))).toEqual(untouched);
});

test('a second copy of TypeORM or of the package is named as the problem', async () => {
  let second, column;
  jest.isolateModules(() => {
    second = require('typeorm-rich-json');
    column = second.jsonColumn(Object);
  });
  class Model {}
  second.defineModel(Model, { a: { type: String, name: 'b' } });
  expect(() => require('typeorm-rich-json').stringifyJson(Model, {})).toThrow(
    'another copy of typeorm-rich-json',
  );

  @Entity()
  class Doc {
    @PrimaryColumn() id: number = 1;
    @Column(column) body = {};
  }
  expect(() => require('typeorm-rich-json').isDirty(new Doc())).toThrow('another copy of typeorm-rich-json');
  await expect((await sqlite.open([Doc])).manager.save(new Doc())).rejects.toThrow('another copy of TypeORM');
});
