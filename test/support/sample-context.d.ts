// What the code samples in the docs take for granted.
import type { DataSource, Repository } from 'typeorm';

declare global {
  class Address {
    city: string;
    zip?: string;
  }
  class Settings {
    theme: string;
    visits: number;
    notify: { email: boolean; sms: boolean };
    home?: Address | null;
    addresses: Address[];
    lastSeen: Map<string, Date>;
    tags: Set<string>;
  }
  class User {
    id: number;
    name: string;
    createdAt: Date;
    settings: Settings;
  }
  const dataSource: DataSource;
  const users: Repository<User>;
  const user: User;
  const body: unknown;
}
