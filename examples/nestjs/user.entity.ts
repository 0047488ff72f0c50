import { Type } from 'class-transformer';
import { IsBoolean, IsIn, IsOptional, IsString } from 'class-validator';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { JsonColumn } from 'typeorm-rich-json';

// These models use only class-validator and class-transformer, as those of most NestJS projects already do.

export class Address {
  @IsString() city!: string;
  @IsOptional() @IsString() zip?: string;
}

export class Notifications {
  @IsBoolean() email: boolean = true;
  @IsBoolean() sms: boolean = false;
}

export class Settings {
  @IsIn(['light', 'dark']) theme: string = 'light';
  @Type(() => Notifications) notify: Notifications = new Notifications();
  @Type(() => Address) home?: Address;
  @Type(() => Date) lastSeen: Map<string, Date> = new Map();
}

@Entity('users')
export class User {
  @PrimaryGeneratedColumn() id!: number;
  @Column() name!: string;
  @Column({ default: '' }) passwordHash!: string;
  @JsonColumn(() => Settings) settings: Settings = new Settings();
}
