import fc from 'fast-check';
import { defineModel, isDirty, JsonConflictError, rawJson } from 'typeorm-rich-json';
import { onEveryDatabase } from '../support/databases';
import { rolledBack, withDoc } from '../support/documents';
import { afterWrites, factsOf, factsOfItem, isUnder, pathOfItem, placesIn } from '../support/facts';
import { flakyNetwork } from '../support/flaky-network';

// Four writers edit one row, in place and through spreads, and store it in every way that can go wrong. After each
// step the row must hold exactly the facts of the writes that were acknowledged. See support/facts.ts.

const Part = defineModel({ name: String, a: String, b: String });
const Line = defineModel(
  { code: String, a: String, b: String, log: [String], parts: [Part] },
  { key: 'code' },
);
const Cart = defineModel({ a: String, b: String, log: [String], lines: [Line], bag: Object });

const ITEMS = {
  log: (token) => token,
  parts: (token) => ({ name: token, a: `${token}a` }),
  lines: (token) => ({ code: token, log: [], parts: [ITEMS.parts(`${token}p`), ITEMS.parts(`${token}q`)] }),
  rows: (token) => ({ id: token, log: [] }),
};
const START = {
  log: ['s1'],
  lines: ['s2', 's3'].map(ITEMS.lines),
  bag: { rows: ['s4', 's5'].map(ITEMS.rows) },
};

const EDITS = ['set', 'set', 'set', 'push', 'push', 'insert', 'remove', 'move'];
const ENDINGS = ['save', 'save', 'save', 'together', 'update', 'rollback', 'savepoint', 'cut', 'load'];
const steps = fc.array(
  fc.record({
    who: fc.nat(3),
    edits: fc.array(
      fc.record({ kind: fc.constantFrom(...EDITS), at: fc.noBias(fc.nat(9999)), isSpread: fc.boolean() }),
      { maxLength: 3 },
    ),
    ending: fc.constantFrom(...ENDINGS),
    cut: fc.tuple(fc.constantFrom('before', 'after'), fc.constantFrom('UPDATE', 'COMMIT')),
  }),
  { minLength: 15, maxLength: 25 },
);

/** Makes one edit on an entity, and says what it means in facts. */
function edit(entity, { kind, at, isSpread }, token) {
  const places = placesIn(entity.body).filter(({ value }) => Array.isArray(value) === (kind !== 'set'));
  const { value, path, owner, keys } = places[at % places.length];
  const target = isSpread ? spreadDownTo(entity, keys) : value;
  const index = Math.floor(at / 100) % (target.length || 1);
  if (kind === 'set') {
    const key = at > 5000 ? 'a' : 'b';
    target[key] = token;
    return { owner, drops: `${path}/${key}`, adds: [`${path}/${key}=${token}`] };
  }
  if (kind === 'push' || kind === 'insert') {
    const item = ITEMS[keys.at(-1)](token);
    target.splice(kind === 'push' ? target.length : index, 0, item);
    return { owner, adds: factsOfItem(item, path) };
  }
  const taken = target.splice(index, 1);
  if (kind === 'remove' && taken.length > 0) {
    return { owner, drops: pathOfItem(taken[0], path), removes: true };
  }
  target.push(...taken);
  return { owner, moves: true };
}

/** Replaces the document, and each object on the way to a place, with a shallow copy. */
function spreadDownTo(entity, keys) {
  return ['body', ...keys].reduce(
    (parent, key) => (parent[key] = Array.isArray(parent[key]) ? [...parent[key]] : { ...parent[key] }),
    entity,
  );
}

class Simulation {
  facts = factsOf(START);
  writers = [];
  tokens = 0;
  /** The writes that have been committed, in order. */
  committed = [];

  constructor(
    private fixture,
    private network,
    private counts,
  ) {}

  async load(who) {
    const entity = await this.fixture.load();
    this.writers[who] = { entity, writes: [], since: this.committed.length };
  }

  async step({ who, edits, ending, cut }) {
    const { db, docs } = this.fixture;
    const [writer, other] = [this.writers[who], this.writers[(who + 1) % 4]];
    for (const each of edits) writer.writes.push(edit(writer.entity, each, `t${++this.tokens}`));

    if (ending === 'load') await this.load(who);
    else if (ending === 'update') await this.update(writer);
    else if (ending === 'together') {
      await this.attempt([other, writer], () => docs.save([other.entity, writer.entity]));
    } else if (ending === 'rollback') {
      // What is merged in from the other writer is rolled back too.
      writer.mayConflict = true;
      await this.attempt(
        [other, writer],
        () =>
          rolledBack(
            db,
            async (manager) => (await manager.save(other.entity)) && manager.save(writer.entity),
          ),
        [],
      );
    } else if (ending === 'savepoint') {
      const saveBoth = async (manager) =>
        (await manager.save(writer.entity)) && rolledBack(manager, (inner) => inner.save(other.entity));
      await this.attempt([writer, other], () => db.transaction(saveBoth), [writer]);
    } else if (ending === 'cut' && this.network) await this.saveAndCut(writer, cut);
    else await this.attempt([writer], () => docs.save(writer.entity));

    expect(factsOf(await this.stored())).toEqual(this.facts);
  }

  async stored() {
    return JSON.parse(JSON.stringify((await this.fixture.load()).body));
  }

  /** Runs saves by some writers, of which those in `commits` are committed unless there is a conflict. */
  async attempt(involved, run, commits = involved) {
    try {
      await run();
    } catch (error) {
      if (!(error instanceof JsonConflictError)) throw error;
      this.counts.conflicts++;
      expect(involved.some((writer) => this.isContested(writer, involved))).toBe(true);
      for (const writer of involved) await this.load(this.writers.indexOf(writer));
      return;
    }
    for (const writer of commits) {
      this.commit(writer);
      expect(isDirty(writer.entity)).toBe(false);
      Object.assign(writer, { writes: [], doubted: undefined });
    }
  }

  commit(writer) {
    // Writes that did reach the row may be made again only if the row is back to what it was before them.
    const repeats =
      writer.doubted && String(writer.doubted.before) === String(this.facts) ? writer.doubted.writes : [];
    const writes = [...repeats, ...writer.writes];
    if (writes.length === 0) return;
    if (this.committed.length > writer.since) this.counts.merges++;
    this.facts = afterWrites(this.facts, writes);
    this.committed.push(...writes.map((write) => ({ ...write, writer })));
  }

  /** A conflict needs a reason: doubt, or a removal of or in an item that another writer has touched. */
  isContested(writer, involved) {
    const rivals = [
      ...this.committed.slice(writer.since).filter((write) => write.writer !== writer),
      ...involved.flatMap((each) => (each === writer ? [] : each.writes)),
    ];
    const touches = (write, item) => [write.owner, write.drops].some((path) => path && isUnder(path, item));
    const clash = (first, second) =>
      first.some(
        (one) => one.overwrites || (one.removes && second.some((other) => touches(other, one.drops))),
      );
    // An item without a key that is edited while it or its neighbours move cannot be told from a new one.
    const isOnPart = ({ owner, drops }) => [owner, drops].some((path) => path?.includes('/parts/'));
    const isUnclear =
      writer.writes.some(isOnPart) &&
      rivals.some(isOnPart) &&
      [...writer.writes, ...rivals].some(({ moves }) => moves);
    return writer.mayConflict || isUnclear || clash(writer.writes, rivals) || clash(rivals, writer.writes);
  }

  async update(writer) {
    const before = factsOf(JSON.parse(rawJson(writer.entity, 'body')));
    await this.fixture.docs.update(1, { body: writer.entity.body });
    this.facts = factsOf(JSON.parse(JSON.stringify(writer.entity.body)));
    this.committed.push({ overwrites: true });
    this.doubt(writer, before);
  }

  async saveAndCut(writer, [moment, word]) {
    this.network.cut(moment, word);
    const before = this.facts;
    const error = await this.fixture.docs.save(writer.entity).then(
      () => undefined,
      (thrown) => thrown,
    );
    this.network.mend();
    if (!error || error instanceof JsonConflictError) {
      return this.attempt([writer], () => error && Promise.reject(error));
    }
    this.counts.cuts++;
    writer.mayConflict = true;
    if (moment !== 'after' || word !== 'COMMIT') return;
    this.commit(writer);
    this.doubt(writer, before);
  }

  doubt(writer, before) {
    Object.assign(writer, {
      mayConflict: true,
      doubted: { before, writes: [...(writer.doubted?.writes ?? []), ...writer.writes] },
      writes: [],
    });
  }
}

onEveryDatabase((database) => {
  test.each([database.jsonTypes[0], database.jsonTypes.at(-1)])(
    'in a %s column, each acknowledged write is stored exactly once',
    async (type) => {
      const network = database.isSqlite ? undefined : await flakyNetwork(database);
      await database.open([]);
      const fixture = await withDoc(database, Cart, null, {
        type,
        dataSource: network && { url: network.url },
      });
      const counts = { merges: 0, conflicts: 0, cuts: 0 };
      await fc.assert(
        fc.asyncProperty(steps, async (all) => {
          await fixture.docs.update(1, { body: structuredClone(START) });
          const simulation = new Simulation(fixture, network, counts);
          for (let who = 0; who < 4; who++) await simulation.load(who);
          for (const step of all) await simulation.step(step);
        }),
        { numRuns: Number(process.env.TEST_RUNS ?? 25) },
      );
      // The oracle would also be content with a library that refuses everything.
      expect(counts.merges).toBeGreaterThan(counts.conflicts);
      expect(counts.cuts > 0).toBe(!database.isSqlite);
    },
  );
});
