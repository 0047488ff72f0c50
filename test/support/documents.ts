import { Column, Entity, PrimaryColumn } from 'typeorm';
import { JsonColumn } from 'typeorm-rich-json';

/** Opens a table `docs` with one row. `start` is its document, as JSON or as text. */
export async function withDoc(database, type, start, { dataSource = {}, ...options } = {}) {
  @Entity('docs')
  class Doc {
    @PrimaryColumn() id!: number;
    @Column({ default: '' }) name!: string;
    @JsonColumn(() => type, { nullable: true, ...options }) body;
  }
  const db = await database.open([Doc], dataSource);
  const docs = db.getRepository(Doc);
  const textOf = (json) => (json === null || typeof json === 'string' ? json : JSON.stringify(json));
  await db.insertRows('docs', [{ id: 1, body: textOf(start) }]);
  const load = () => docs.findOneByOrFail({ id: 1 });
  const storedText = () => db.textOf('docs', 'body', 1);
  return {
    db,
    Doc,
    docs,
    load,
    storedText,
    stored: async () => JSON.parse(await storedText()),
    store: (json) => db.setText('docs', 'body', 1, textOf(json)),
    ours: await load(),
    /** Another writer loads the row, edits its document and saves. */
    async rival(edit) {
      const theirs = await load();
      edit(theirs.body, theirs);
      await docs.save(theirs);
    },
  };
}

/** Runs `work` in a transaction that is then rolled back. */
export async function rolledBack(manager, work) {
  const stop = new Error('roll back');
  await manager
    .transaction((inside) => work(inside).then(() => Promise.reject(stop)))
    .catch((error) => error === stop || Promise.reject(error));
}
