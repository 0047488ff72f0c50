import deepmerge from '@fastify/deepmerge';
import { mergeWith as toolkitMergeWith } from 'es-toolkit';
import lodash from 'lodash';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { defineModel, JsonColumn, mapOf, merge, parseJson } from 'typeorm-rich-json';
import { connect } from './support/database';
import { atMost, faster, OURS, raceCalls, runSuite } from './support/measure';

const Settings = defineModel({ theme: String, notify: defineModel({ email: Boolean, sms: Boolean }) });

@Entity()
class User {
  @PrimaryGeneratedColumn() id!: number;
  @Column() name: string = 'Ada';
  @Column() email: string = 'ada@example.com';
  @Column() age: number = 36;
  @Column() active: boolean = true;
  @Column() role: string = 'admin';
  @Column() joined: Date = new Date(0);
  @JsonColumn(() => Settings) settings: InstanceType<typeof Settings> = {
    theme: 'light',
    notify: { email: true, sms: false },
  };
}

const skipNull = (current: unknown, value: unknown): unknown => (value === null ? current : undefined);
// It builds a new object instead of editing one, and has no way to skip nulls.
const fastify = deepmerge();

runSuite(async function* () {
  const db = await connect('SQLite', [User]);
  await db.synchronize();
  await db.manager.save(new User());
  const [user] = await db.manager.find(User);
  await db.destroy();

  const patches = [0, 1].map((n) => ({
    name: `Ada ${n}`,
    settings: { theme: n ? 'dark' : 'light', notify: { email: n === 0 } },
  }));
  const [a, b, c] = [0, 1, 2].map(() => Object.assign(new User(), { id: 1 }));
  yield {
    title: 'Merge a three-key nested patch into an eight-field entity',
    unit: 'ns',
    medians: await raceCalls(
      50_000,
      {
        [OURS]: (n) => merge(user, patches[n & 1]),
        'lodash mergeWith': (n) => lodash.mergeWith(a, patches[n & 1], skipNull),
        'es-toolkit mergeWith': (n) => toolkitMergeWith(b, patches[n & 1], skipNull),
        '@fastify/deepmerge': (n) => fastify(c, patches[n & 1]),
      },
      (_name, merged) => JSON.parse(JSON.stringify(merged)),
    ),
    targets: [faster(2, 'lodash mergeWith')],
  };

  const Archive = defineModel({ title: String, entries: mapOf(Settings), log: [String] });
  const archiveOf = (count: number): InstanceType<typeof Archive> => {
    const entries = Array.from({ length: count }, (_, n) => [`key${n}`, new User().settings]);
    return parseJson(
      Archive,
      JSON.stringify({
        entries: Object.fromEntries(entries) as object,
        log: Array(count).fill('a line in the log of this archive'),
      }),
    );
  };
  const edits = patches.map(({ name, settings }) => ({ title: name, entries: { key3: settings } }));
  const [small, large] = [archiveOf(10), archiveOf(10_000)];
  yield {
    title: 'Merge the same patch into a small and a large document',
    unit: 'ns',
    medians: await raceCalls(50_000, {
      '1 kB': (n) => merge(small, edits[n & 1]).title,
      '1 MB': (n) => merge(large, edits[n & 1]).title,
    }),
    targets: [atMost(2, '1 kB', '1 MB')],
  };
});
