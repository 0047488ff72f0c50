import { IsIn, IsOptional, IsString, Min } from 'class-validator';
import { JsonField, mapOf, oneOf, recordOf, setOf } from 'typeorm-rich-json/core';

/** How many Settings have been made, which is how tests see a parse. */
export const counter = { settings: 0 };

export class Address {
  @IsString() city!: string;
  @JsonField(() => String, { aliases: ['postcode'] }) zip?: string;
}

export class Notify {
  @JsonField() email: boolean = true;
  @JsonField(() => Boolean, { name: 'text_message' }) sms = false;
}

export class Card {
  @JsonField() last4!: string;
  @JsonField() expires?: Date;
}

export class Bank {
  @JsonField() iban!: string;
}

export class Settings {
  @IsIn(['light', 'dark']) theme: string = 'light';
  @IsOptional() @Min(0) volume?: number;
  @JsonField(() => Notify) notify = new Notify();
  @JsonField(() => Address) home?: Address | null;
  @JsonField(() => [Address]) addresses: Address[] = [];
  @JsonField(() => mapOf(Date)) lastSeen = new Map<string, Date>();
  @JsonField(() => setOf(String)) tags = new Set<string>();
  @JsonField(() => recordOf(Number)) counts: Record<string, number> = {};
  @JsonField(() => oneOf('kind', { card: Card, bank: Bank })) payment?: Card | Bank;
  @JsonField(() => BigInt) externalId?: bigint;
  @JsonField(() => Object) extra?: any;

  constructor() {
    counter.settings++;
  }

  get isDark() {
    return this.theme === 'dark';
  }

  toggle() {
    this.theme = this.isDark ? 'light' : 'dark';
  }
}

export const make = (Class, properties = {}) => Object.assign(new Class(), properties);
export const DAY_ONE = new Date('2020-03-04T10:30:00.000Z');
