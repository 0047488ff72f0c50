import { Column, Entity, PrimaryGeneratedColumn, VersionColumn } from 'typeorm';
import { JsonColumn } from 'typeorm-rich-json';
import { Settings } from './models';

/** A fresh entity class on the table `users`, with the given options on its `settings` column. */
export function defineUser(options = {}) {
  @Entity('users')
  class User {
    @PrimaryGeneratedColumn() id!: number;
    @Column({ default: '' }) name!: string;
    @JsonColumn(() => Settings, options) settings!: Settings;
    @JsonColumn(() => [Date], { nullable: true }) logins!: Date[] | null;
    @VersionColumn({ default: 1 }) version!: number;
  }
  return User;
}

/** Opens a database with one user, whose column holds `text` if given. */
export async function withUser(database, { text = undefined, dataSource = {}, ...options } = {}) {
  const User = defineUser(options);
  const db = await database.open([User], dataSource);
  const users = db.getRepository(User);
  const { id } = await users.save({ name: 'Ada', settings: new Settings() });
  const store = (stored) => db.setText('users', 'settings', id, stored);
  if (text !== undefined) await store(text);
  const storedText = () => db.textOf('users', 'settings', id);
  return {
    db,
    User,
    users,
    id,
    store,
    storedText,
    stored: async () => JSON.parse(await storedText()),
    load: () => users.findOneOrFail({ where: { id } }),
    updatesBy: (work) => db.statements('UPDATE', work),
  };
}
