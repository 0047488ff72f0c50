import { BaseEntity, Column, DeleteDateColumn, Entity, ManyToOne, PrimaryColumn } from 'typeorm';
import { JsonColumn } from 'typeorm-rich-json';
import { SEAMS } from '#internal/orm/internals/install';
import { sqlite } from '../support/databases';
import { withUser } from '../support/user';

// The spies must be in place before the first JSON column is declared, which is when TypeORM is wrapped.
const spies = SEAMS.flatMap(({ owner, members, wrappers }) =>
  members.map((member) => [`${owner}.${member}`, jest.spyOn(wrappers, member)]),
);

describe('TypeORM still calls', () => {
  beforeAll(async () => {
    @Entity()
    class Note extends BaseEntity {
      @PrimaryColumn() id!: number;
      @JsonColumn(() => [String]) lines = ['a'];
      @DeleteDateColumn() deletedAt?: Date;
      @ManyToOne(() => Note, { cascade: ['update'] }) parent?: Note;
    }
    const notes = (await sqlite.open([Note])).getRepository(Note);
    const note = await notes.save(notes.create({ id: 1 }));
    await note.reload();
    note.lines.push('b');
    note.parent = note;
    await notes.save(note);
    delete note.parent;
    await notes.find({ where: { id: 1 }, order: { id: 'ASC' } });
    await notes.findAndCount();
    await notes.preload(note);
    await notes.manager.transaction(() => Promise.reject(new Error('undo'))).catch(() => {});
    await notes.upsert(note, ['id']);
    await notes.update({ id: 1 }, { lines: [] });
    for (const method of ['softDelete', 'restore', 'delete']) await notes[method]({ id: 1 });
  });

  test.each(spies)('%s', (_name, spy) => expect(spy).toHaveBeenCalled());
});

test.each(
  SEAMS.filter(({ locate }) => locate).flatMap(({ owner, members }) =>
    members.map((member) => [owner, member]),
  ),
)('without %s.%s, start-up fails with the supported versions and leaves TypeORM as it was', (owner, member) =>
  withOwnModules(({ jsonColumn, jsonTransformer }, seams) => {
    const methods = () => seams.flatMap(({ locate, members }) => members.map((name) => locate?.()[name]));
    const target = seams.find((seam) => seam.owner === owner && seam.members.includes(member)).locate();
    const original = target[member];
    target[member] = undefined;
    const before = methods();
    try {
      expect(() => jsonColumn(Object)).toThrow(
        `this TypeORM has no ${owner}.${member}. typeorm-rich-json supports TypeORM ^0.3.20 and ^1`,
      );
      expect(methods()).toEqual(before);
      expect(jsonTransformer([Number]).to([1])).toBe('[1]');
    } finally {
      target[member] = original;
    }
  }),
);

/** Runs on a second copy of the package and of TypeORM, which has not been wrapped. */
let ownModules;
function withOwnModules(work) {
  if (!ownModules) {
    jest.isolateModules(() => {
      const { SEAMS: seams } = require('#internal/orm/internals/install');
      // A seam loads its module on first use, which must happen inside this registry.
      for (const seam of seams.filter(({ locate }) => locate)) {
        const target = seam.locate();
        seam.locate = () => target;
      }
      ownModules = [require('typeorm-rich-json'), seams];
    });
  }
  work(...ownModules);
}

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
