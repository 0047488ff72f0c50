import { MaxLength } from 'class-validator';
import {
  ChildEntity,
  Column,
  CreateDateColumn,
  DeleteDateColumn,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  TableInheritance,
  UpdateDateColumn,
  VersionColumn,
} from 'typeorm';
import {
  applyPatch,
  CLEAR,
  clone,
  copy,
  createMapper,
  defineModel,
  fieldsOf,
  isDirty,
  isParsed,
  JsonColumn,
  JsonField,
  merge,
  oneOf,
} from 'typeorm-rich-json';
import { sqlite } from '../support/databases';
import { errorOf, issuesOf, rejectedIssuesOf } from '../support/errors';
import { DAY_ONE, make, Notify, Settings } from '../support/models';

class Profile {
  @Column({ default: '' }) bio: string = '';
  @Column({ default: 'web', update: false }) origin: string = 'web';
  @JsonColumn(() => Notify) notify = new Notify();
}

@Entity()
class Team {
  @PrimaryGeneratedColumn() id!: number;
  @Column() title!: string;
  @Column() secret: string = 'hunter2';
  @OneToMany(() => User, (user) => user.team) members;
}

@Entity()
@TableInheritance({ column: { type: 'varchar', name: 'role' } })
class User {
  @PrimaryGeneratedColumn() id!: number;
  @MaxLength(5) @Column() name!: string;
  @Column() role!: string;
  @Column('datetime', { nullable: true }) born!: Date | null;
  @Column('decimal', { default: 0 }) balance!: number;
  @Column('simple-enum', { enum: ['on', 'off'], default: 'on' }) state!: string;
  @Column(() => Profile) profile = new Profile();
  @JsonColumn(() => Settings, { nullable: true }) settings = new Settings();
  @ManyToOne(() => Team) team!: Team;
  @ManyToOne(() => Team, { lazy: true }) formerTeam!: Promise<Team>;
  @VersionColumn() version!: number;
  @CreateDateColumn() createdAt!: Date;
  @UpdateDateColumn() updatedAt!: Date;
  @DeleteDateColumn() deletedAt!: Date;
}

@ChildEntity('admin')
class Admin extends User {}

let db, users, user, team, load;
beforeEach(async () => {
  db = await sqlite.open([User, Admin, Team]);
  users = db.getRepository(User);
  team = await db.manager.save(make(Team, { title: 'Red' }));
  await users.save(make(User, { name: 'Ada', team, settings: make(Settings, { volume: 3 }) }));
  load = (options = { relations: { team: true } }) => users.findOne({ where: { id: 1 }, ...options });
  user = await load();
  db.queries.length = 0;
});

describe('merge', () => {
  test('reaches columns, embeddeds and documents, and parses only what it reaches', async () => {
    merge(user, {
      name: 'Grace',
      born: DAY_ONE.toISOString(),
      balance: '12.50',
      profile: { notify: { sms: true } },
    });
    expect(isParsed(user, 'settings')).toBe(false);
    await users.save(user);
    expect(await load()).toMatchObject({
      name: 'Grace',
      born: DAY_ONE,
      balance: 12.5,
      profile: { notify: { email: true, sms: true } },
      settings: { volume: 3 },
    });
  });

  test('leaves legacy text alone if it changes nothing, or if its change is undone', async () => {
    await db.setText('user', 'settings', 1, `{volume: '3', old: 1.50}`);
    const [repeated, undone] = [await load(), await load()];
    merge(repeated, { settings: { volume: 3 } });
    merge(undone, { settings: { volume: 4 } });
    expect([isDirty(repeated), isDirty(undone)]).toEqual([false, true]);
    undone.settings.volume = 3;
    expect(await db.statements('UPDATE', () => users.save([repeated, undone]))).toEqual([]);
  });

  test('a JSON Patch moves a large integer within its column, and never rounds it into another', async () => {
    await db.setText('user', 'settings', 1, '{"counts":{"a":9007199254740993}}');
    const moveTo = async (path) =>
      applyPatch(await load(), [{ op: 'move', from: '/settings/counts/a', path }]);
    expect(await rejectedIssuesOf(moveTo('/balance'))).toEqual(['precision at balance']);
    await users.save(await moveTo('/settings/counts/b'));
    expect(await db.textOf('user', 'settings', 1)).toContain('"counts":{"b":9007199254740993}');
  });

  test('checks the types and rules of ordinary columns', () => {
    const error = errorOf(() =>
      merge(user, { name: 'Too long', born: 'soon', state: 'maybe', balance: 'x', settings: CLEAR }),
    );
    expect(error.issues.map(({ path }) => path)).toEqual(['born', 'state', 'balance', 'name']);
    expect([error.entity, user.name, isParsed(user, 'settings'), isDirty(user)]).toEqual([
      'User',
      'Ada',
      false,
      false,
    ]);
  });

  test('takes back what a GET gave, or another entity, as no change', async () => {
    merge(user, JSON.parse(JSON.stringify(await load())));
    const twin = await load();
    for (const each of [user, twin]) each.team.members = [each];
    merge(user, twin);
    user.team.members = undefined;
    expect([isDirty(user), await db.statements('UPDATE', () => users.save(user))]).toEqual([false, []]);
  });

  const protectedPatches = [
    { id: 2 },
    { role: 'admin' },
    { version: 9 },
    { createdAt: DAY_ONE },
    { updatedAt: DAY_ONE },
    { deletedAt: DAY_ONE },
    { profile: { origin: 'x' } },
    { profile: null },
    { team: { id: 2 } },
    { team: { title: 'x' } },
    { team: null },
    { formerTeam: { id: 1 } },
  ];

  test.each(protectedPatches)('refuses %j, as copy does', (patch) => {
    expect(errorOf(() => merge(user, patch, { nulls: 'set' })).issues[0].code).toBe('forbidden');
    expect(errorOf(() => copy(patch, user)).issues[0].code).toBe('forbidden');
    expect([user.id, user.team.id, user.profile.origin, db.queries]).toEqual([1, 1, 'web', []]);
  });

  test.each([
    { op: 'replace', path: '/id', value: 2 },
    { op: 'remove', path: '/profile' },
    { op: 'replace', path: '/team/title', value: 'x' },
    { op: 'move', from: '/profile/origin', path: '/name' },
    { op: 'replace', path: '', value: { name: 'x' } },
  ])('applyPatch refuses %j', (operation) => {
    expect(errorOf(() => applyPatch(user, [operation])).issues[0].code).toBe('forbidden');
  });

  test('only allows a protected column by its own name, and points a relation elsewhere', () => {
    expect(issuesOf(() => merge(user, { profile: { origin: 'x' } }, { only: ['profile'] }))).toEqual([
      'forbidden at profile.origin',
    ]);
    const former = user.team;
    merge(user, { version: 9, team: { id: 2 } }, { only: ['version', 'team'] });
    expect([user.version, user.team instanceof Team, user.team.id, former.id]).toEqual([9, true, 2, 1]);
  });

  test('refuses a partial patch for a column that was not loaded', async () => {
    for (const partial of [
      await load({ select: { id: true, name: true } }),
      make(User, { id: 1, settings: undefined, profile: undefined }),
    ]) {
      const patch = { settings: { theme: 'dark' }, profile: { notify: { sms: true } } };
      expect(issuesOf(() => merge(partial, patch))).toEqual([
        'not-loaded at settings',
        'not-loaded at profile.notify',
      ]);
      expect(issuesOf(() => copy(patch, partial)).sort()).toEqual([
        'not-loaded at profile.notify',
        'not-loaded at settings',
      ]);
      expect(merge(partial, { profile: { bio: 'x' } }).profile.notify).toBeUndefined();
    }
    expect(merge(make(User, { settings: undefined }), { settings: { theme: 'dark' } }).settings.isDark).toBe(
      true,
    );
  });

  test('removing a column sets it to NULL, and clearing one needs no readable document', async () => {
    await db.setText('user', 'settings', 1, '{');
    await users.save(merge(await load(), { settings: null }, { nulls: 'delete' }));
    expect(await db.textOf('user', 'settings', 1)).toBeNull();
  });
});

describe('copy', () => {
  class TeamDto {
    @JsonField() title!: string;
    @JsonField(() => [UserDto]) members;
  }
  class UserDto {
    @JsonField() id!: string;
    @JsonField() team!: TeamDto;
    @JsonField() formerTeam?: TeamDto;
  }

  test('leaks nothing through relations, keeps cycles, and neither parses nor loads what is not wanted', () => {
    user.team.members = [user];
    for (let round = 0; round < 40; round++) {
      const dto = copy(user, UserDto);
      expect(dto.team.members[0]).toBe(dto);
      expect([dto.id, dto.team.title, dto.team.secret, dto.formerTeam]).toEqual([
        '1',
        'Red',
        undefined,
        undefined,
      ]);
    }
    copy(user, defineModel({ title: String }), { fields: { title: 'formerTeam.title' } });
    clone(user);
    expect([isParsed(user, 'settings'), db.queries]).toEqual([false, []]);
  });

  test('uses a lazy relation that has been loaded', async () => {
    await db.query('UPDATE user SET formerTeamId = 1');
    await user.formerTeam;
    expect(copy(user, UserDto).formerTeam.title).toBe('Red');
    expect((await clone(user).formerTeam).title).toBe('Red');
  });

  test('refuses an entity for a field of unknown type', () => {
    const Vague = defineModel({ team: Object });
    expect(issuesOf(() => copy({ team: { nested: [team] } }, Vague))).toEqual(['untyped-entity at team']);
    expect(issuesOf(() => createMapper(User, Vague))).toEqual(['untyped-entity at team']);
  });

  test('makes and fills entities', async () => {
    const dto = { name: 'Grace', born: DAY_ONE.toISOString(), settings: { tags: ['a'] }, team: { id: 1 } };
    await users.save([copy(dto, User), copy(dto, user)]);
    const [filled, made] = await users.find({ order: { id: 'ASC' }, relations: { team: true } });
    expect(filled).toMatchObject({
      name: 'Grace',
      born: DAY_ONE,
      settings: { volume: 3, tags: new Set(['a']) },
    });
    expect(made).toMatchObject({
      team: { title: 'Red' },
      settings: { theme: 'light', tags: new Set(['a']) },
    });
  });

  test('a child entity goes to the variant that its discriminator names', () => {
    const AdminDto = defineModel({ name: String });
    const Dto = defineModel({ owner: oneOf('is', { admin: AdminDto }) });
    expect(copy({ owner: make(Admin, { name: 'Ada' }) }, Dto).owner).toStrictEqual(
      make(AdminDto, { name: 'Ada' }),
    );
  });
});

test('an entity is a type whose fields are its columns, embeddeds and relations', () => {
  expect(Object.fromEntries(fieldsOf(User).map(({ property, type }) => [property, type]))).toMatchObject({
    id: 'Number',
    born: 'Date',
    profile: 'Profile',
    settings: 'Settings',
    team: 'Team',
  });
});
