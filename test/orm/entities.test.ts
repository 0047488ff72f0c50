import { inspect } from 'node:util';
import { instanceToPlain } from 'class-transformer';
import { validate, ValidateNested } from 'class-validator';
import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import {
  clone,
  isDirty,
  isParsed,
  JsonColumn,
  JsonParseError,
  mapOf,
  merge,
  oneOf,
  rawJson,
} from 'typeorm-rich-json';
import { onEveryDatabase, sqlite } from '../support/databases';
import { errorOf } from '../support/errors';
import { Bank, counter, DAY_ONE, make, Settings } from '../support/models';
import { withUser } from '../support/user';

const text = '{"theme":"dark","lastSeen":{"web":"2020-03-04T10:30:00.000Z"}}';
const expected = () => make(Settings, { theme: 'dark', lastSeen: new Map([['web', DAY_ONE]]) });

describe('a loaded entity is an ordinary object', () => {
  let fixture, user;
  beforeEach(async () => {
    fixture = await withUser(sqlite, { text });
    user = await fixture.load();
  });

  test('with real instances in it', () => {
    expect(user.settings).toBeInstanceOf(Settings);
    expect(require('node:util').types.isProxy(user.settings)).toBe(false);
    expect(user.settings.lastSeen.get('web')).toEqual(DAY_ONE);
  });

  test('for Object.keys, spread and toEqual', () => {
    expect(Object.keys(user)).toEqual(['id', 'name', 'settings', 'logins', 'version']);
    const properties = { id: 1, name: 'Ada', settings: expected(), logins: null, version: 1 };
    expect({ ...user }).toStrictEqual(properties);
    expect(user).toEqual(properties);
    expect(user).toStrictEqual(make(fixture.User, properties));
  });

  test('for JSON.stringify', () => {
    expect(JSON.parse(JSON.stringify(user))).toMatchObject({
      name: 'Ada',
      settings: JSON.parse(text),
      logins: null,
    });
  });

  test('for structuredClone, whose result can be saved', async () => {
    const twin = structuredClone(user);
    expect(twin.settings.lastSeen.get('web').getTime()).toBe(DAY_ONE.getTime());
    twin.settings.tags.add('x');
    await fixture.users.save(twin);
    expect(await fixture.stored()).toMatchObject({ ...JSON.parse(text), tags: ['x'] });
  });

  test('for console.log', async () => {
    expect(inspect(user)).toMatch(/^User \{.*settings: Settings \{\s+theme: 'dark'/s);
    await fixture.store('{');
    expect(inspect(await fixture.load())).toContain('settings: [unreadable JSON]');
  });

  test('for class-transformer and class-validator', async () => {
    expect(instanceToPlain(user)).toMatchObject({ settings: { theme: 'dark', lastSeen: { web: DAY_ONE } } });
    ValidateNested()(fixture.User.prototype, 'settings');
    user.settings.theme = 'pink';
    expect(String(await validate(user, { forbidUnknownValues: false }))).toContain('settings.theme');
  });

  test('behind a Proxy', async () => {
    const proxy = new Proxy(user, {});
    proxy.settings.toggle();
    expect(isDirty(proxy)).toBe(true);
    await fixture.users.save(proxy);
    expect([isDirty(user), (await fixture.stored()).theme]).toEqual([false, 'light']);
  });

  test('when frozen', () => {
    expect(Object.freeze(user).settings.theme).toBe('dark');
  });

  test('when its property is deleted and set again', async () => {
    delete user.settings;
    expect(await fixture.updatesBy(() => fixture.users.save(user))).toEqual([]);
    user.settings = make(Settings, { volume: 1 });
    await fixture.users.save(user);
    expect(await fixture.stored()).toMatchObject({ theme: 'light', volume: 1 });
  });
});

test('a root that is a union is shown with its tag, also for an instance made with new', async () => {
  @Entity()
  class Bill {
    @PrimaryColumn() id: number = 1;
    @JsonColumn(() => oneOf('kind', { bank: Bank })) payment = make(Bank, { iban: 'X' });
  }
  await sqlite.open([Bill]);
  expect(JSON.stringify(new Bill())).toBe('{"id":1,"payment":{"kind":"bank","iban":"X"}}');
});

test('rich roots and circular relations can be shown', async () => {
  @Entity()
  class Team {
    @PrimaryColumn() id: number = 1;
    @JsonColumn(() => mapOf(BigInt)) scores = new Map([['a', 1n]]);
    @OneToMany(() => Player, (player) => player.team) players!: unknown[];
  }
  @Entity()
  class Player {
    @PrimaryColumn() id!: number;
    @ManyToOne(() => Team) team!: Team;
  }
  const teams = (await sqlite.open([Team, Player])).getRepository(Team);
  await teams.save(new Team());
  const [team] = await teams.find();
  expect(JSON.stringify(team)).toBe('{"id":1,"scores":{"a":"1"}}');
  team.players = [{ team }];
  expect(inspect(team, { depth: null })).toContain('[Circular');
  expect(() => JSON.stringify(team)).toThrow(/circular/);
});

onEveryDatabase((database) => {
  test('loading and saving parse nothing, and a read parses once', async () => {
    const { users, load } = await withUser(database, { text, nullable: true });
    counter.settings = 0;
    const user = await load();
    user.name = 'Grace';
    await users.save(user);
    await users.save(users.create(user));
    expect([counter.settings, isParsed(user, 'settings'), isDirty(user), rawJson(user, 'settings')]).toEqual([
      0,
      false,
      false,
      text,
    ]);
    expect(user.settings).toBe(user.settings);
    expect([counter.settings, isParsed(user, 'settings')]).toEqual([1, true]);
  });

  test('a corrupt blob fails only when it is read, and assigning repairs it', async () => {
    const { users, load, storedText, stored } = await withUser(database, { text: '{"theme":"da' });
    const user = await load();
    const error = errorOf(() => user.settings);
    expect(error).toBeInstanceOf(JsonParseError);
    expect(error).toMatchObject({
      entity: 'User',
      id: 1,
      property: 'settings',
      issues: [{ code: 'truncated' }],
    });
    expect(error.message).toMatch(/^User\.settings \(id 1\): /);

    await users.save(merge(user, { name: 'Grace' }));
    expect([(await load()).name, await storedText()]).toEqual(['Grace', '{"theme":"da']);
    user.settings = new Settings();
    await users.save(user);
    expect((await stored()).theme).toBe('light');
  });

  test('a fallback is written only once it is changed', async () => {
    const onInvalid = jest.fn(() => new Settings());
    const { users, load, storedText, stored } = await withUser(database, { text: 'oops', onInvalid });
    const user = await load();
    expect(user.settings.theme).toBe('light');
    expect(onInvalid.mock.calls).toEqual([[expect.any(JsonParseError), 'oops']]);
    await users.save(user);
    expect(await storedText()).toBe('oops');
    user.settings.toggle();
    await users.save(user);
    expect((await stored()).theme).toBe('dark');
  });

  test('lazy: false gives a data property that is still tracked', async () => {
    const { users, load, store, stored, updatesBy } = await withUser(database, { text, lazy: false });
    const user = await load();
    expect(Object.getOwnPropertyDescriptor(user, 'settings').value).toEqual(expected());
    expect(await updatesBy(() => users.save(user))).toEqual([]);
    user.settings = make(Settings, { volume: 2 });
    await users.save(user);
    expect((await stored()).volume).toBe(2);
    await store('{');
    const broken = await load();
    expect(() => broken.settings).toThrow(JsonParseError);
  });

  test(`a class's own accessor keeps working`, async () => {
    @Entity()
    class Box {
      #content;
      @PrimaryColumn() id: number = 1;
      @JsonColumn(() => [Number]) get content() {
        return this.#content;
      }
      set content(value) {
        this.#content = value;
      }
      add(item) {
        this.#content.push(item);
      }
    }
    const boxes = (await database.open([Box])).getRepository(Box);
    await boxes.save(make(Box, { content: [1] }));
    const [box] = await boxes.find();
    box.add(2);
    await boxes.save(box);
    expect((await boxes.find())[0].content).toEqual([1, 2]);
  });

  test('a column that was not selected is never overwritten, whatever its initialiser', async () => {
    class Profile {
      @Column({ default: '' }) bio: string = '';
      @JsonColumn(() => [Number]) visits = [0];
    }
    @Entity()
    class Account {
      @PrimaryColumn() id: number = 1;
      @Column() name: string = '';
      @JsonColumn(() => Settings, { nullable: true }) settings = new Settings();
      @JsonColumn(() => [String], { select: false }) secrets = ['initial'];
      @Column(() => Profile) profile = new Profile();
    }
    const accounts = (await database.open([Account])).getRepository(Account);
    await accounts.save(
      make(Account, { settings: expected(), secrets: ['kept'], profile: make(Profile, { visits: [7] }) }),
    );

    const [partial] = await accounts.find({ select: { id: true, name: true } });
    for (const [index, account] of [partial, partial, accounts.create(partial), clone(partial)].entries()) {
      account.name = `save ${index}`;
      await accounts.save(account);
    }
    const whole = await accounts.createQueryBuilder('a').addSelect('a.secrets').getOne();
    expect(whole).toMatchObject({
      name: 'save 3',
      settings: { theme: 'dark' },
      secrets: ['kept'],
      profile: { visits: [7] },
    });
  });

  test('a clone keeps unread columns unread, and is tracked apart', async () => {
    const { users, load, stored } = await withUser(database, { text });
    const user = await load();
    counter.settings = 0;
    const twin = clone(user);
    expect(counter.settings).toBe(0);
    merge(twin, { settings: { volume: 1 } });
    const third = clone(twin);
    expect([isDirty(user), isParsed(user, 'settings'), isDirty(twin), isDirty(third)]).toEqual([
      false,
      false,
      true,
      true,
    ]);
    await users.save(third);
    expect([(await stored()).volume, isDirty(twin)]).toEqual([1, true]);
  });
});
