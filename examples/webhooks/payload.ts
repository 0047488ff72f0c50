import { IsIn, IsOptional, IsString, Matches, MaxLength } from 'class-validator';
import { JsonField } from 'typeorm-rich-json';

// The few fields that this application cares about. All the others stay in the stored text, untouched.

export class Account {
  @IsString() login!: string;
  @JsonField(() => BigInt) id!: bigint;
}

export class Repository {
  @JsonField({ name: 'full_name' }) fullName!: string;
  @JsonField(() => Date, { name: 'created_at' }) createdAt?: Date;
}

export class Label {
  @IsString() name!: string;
  @Matches(/^[\da-f]{6}$/i) color: string = 'ededed';
}

export class Issue {
  @MaxLength(256) title!: string;
  @IsOptional() @IsIn(['open', 'closed']) state?: string;
  @JsonField(() => [Label]) labels: Label[] = [];
  @JsonField(() => Date, { name: 'updated_at' }) updatedAt!: Date;
}

export class Payload {
  @JsonField() action?: string;
  @JsonField(() => Account) sender?: Account;
  @JsonField(() => Repository) repository?: Repository;
  @JsonField(() => Issue) issue?: Issue;
}
