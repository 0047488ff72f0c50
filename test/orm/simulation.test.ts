import fc from 'fast-check';
import { EntitySchema } from 'typeorm';
import {
  clone,
  defineModel,
  isDirty,
  jsonColumn,
  JsonConflictError,
  merge,
  parseJson,
  revert,
  stringifyJson,
  toPlain,
} from 'typeorm-rich-json';
import { onEveryDatabase } from '../support/databases';
import { anySchema } from '../support/random-schemas';

// Random sequences on two entities of one row, checked after every step against a model that knows only this:
// a document is a few fields, an entity remembers what it loaded, and a save writes the fields that differ from that.
// Where both sides changed the same field, the model accepts what the row then holds if no other field was harmed.

const FIELDS = ['a', 'b', 'c'];

const scenarios = fc.tuple(anySchema, anySchema, anySchema).chain((schemas) => {
  const write = fc
    .nat(2)
    .chain((index) =>
      fc.record({ field: fc.constant(FIELDS[index]), value: fc.option(schemas[index].values, { freq: 10 }) }),
    );
  const kind = fc.constantFrom(
    'load',
    'read',
    'edit',
    'edit',
    'merge',
    'save',
    'save',
    'rollback',
    'compete',
    'revert',
    'clone',
  );
  const steps = fc.array(fc.record({ kind, who: fc.nat(1), write }), { minLength: 10, maxLength: 30 });
  return fc.tuple(
    fc.constant(defineModel(Object.fromEntries(FIELDS.map((field, index) => [field, schemas[index].type])))),
    steps,
  );
});

/** Compares as the library promises to: the order of keys and of Set members does not count. */
function same(first, second) {
  try {
    expect(first).toEqual(second);
    return true;
  } catch {
    return false;
  }
}

onEveryDatabase((database) => {
  test('random schemas and sequences agree with a simple model', async () => {
    await (await database.open([])).query('CREATE TABLE docs (id integer PRIMARY KEY, body text)');
    await fc.assert(
      fc.asyncProperty(scenarios, async ([Model, steps]) => {
        const schema = new EntitySchema({
          name: 'docs',
          columns: { id: { type: Number, primary: true }, body: jsonColumn(Model) },
        });
        const db = await database.reopen([schema]);
        await db.query('DELETE FROM docs');
        await db.insertRows('docs', [{ id: 1, body: '{ "unknown": 9007199254740993 }' }]);
        const fieldsOf = (document) => ({ ...parseJson(Model, stringifyJson(Model, document)) });
        const storedText = () => db.textOf('docs', 'body', 1);

        let row = {};
        const load = async () => ({
          entity: await db.manager.findOneBy(schema, { id: 1 }),
          base: row,
          mine: row,
        });
        const actors = [await load(), await load()];

        for (const {
          kind,
          who,
          write: { field, value },
        } of steps) {
          const actor = actors[who];
          const changed = FIELDS.filter((name) => !same(actor.base[name], actor.mine[name]));
          const contested = changed.filter((name) => !same(actor.base[name], row[name]));
          const afterSave = {
            ...row,
            ...Object.fromEntries(changed.map((name) => [name, actor.mine[name]])),
          };
          const unlessConflict = (saving) =>
            saving.then(
              () => true,
              (error) => {
                if (!(error instanceof JsonConflictError) || contested.length === 0) throw error;
                return false;
              },
            );

          if (kind === 'load') actors[who] = await load();
          if (kind === 'clone') actor.entity = clone(actor.entity);
          if (kind === 'read') expect({ ...actor.entity.body }).toEqual(actor.mine);
          if (kind === 'edit') actor.entity.body[field] = clone(value);
          if (kind === 'merge') {
            merge(actor.entity, { body: { [field]: null } }, { nulls: 'set' });
            merge(actor.entity, { body: toPlain(Model, { [field]: value }) }, { nulls: 'set' });
          }
          if (kind === 'edit' || kind === 'merge') actor.mine = { ...actor.mine, [field]: value };
          if (kind === 'revert') {
            revert(actor.entity);
            actor.mine = actor.base;
          }
          if (kind === 'compete') {
            const document = Object.assign(parseJson(Model, await storedText()), { [field]: value });
            await db.setText('docs', 'body', 1, stringifyJson(Model, document));
            row = { ...row, [field]: value };
          }
          if (
            (kind === 'save' || kind === 'rollback') &&
            (await unlessConflict(saveIn(db, schema, actor.entity, kind))) &&
            changed.length > 0
          ) {
            const held = fieldsOf(actor.entity.body);
            actor.mine = { ...afterSave, ...Object.fromEntries(contested.map((name) => [name, held[name]])) };
            if (kind === 'save') row = actor.mine;
            actor.base = row;
          }

          const text = await storedText();
          expect({ ...parseJson(Model, text) }).toEqual(row);
          expect(text).toContain('9007199254740993');
          expect(actors.map(({ entity }) => isDirty(entity))).toEqual(
            actors.map(({ base, mine }) => !same(base, mine)),
          );
        }
        await db.destroy();
      }),
      { numRuns: Number(process.env.TEST_RUNS ?? 40) },
    );
  });
});

async function saveIn(db, schema, entity, kind) {
  if (kind === 'save') return db.manager.save(schema, entity);
  const rollback = new Error('rollback');
  await db
    .transaction((manager) => manager.save(schema, entity).then(() => Promise.reject(rollback)))
    .catch((error) => {
      if (error !== rollback) throw error;
    });
}
