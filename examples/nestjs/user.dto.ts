import { PartialType } from '@nestjs/mapped-types';
import { IsObject, IsOptional, Length } from 'class-validator';
import { JsonField, type Patch } from 'typeorm-rich-json';
import { Settings } from './user.entity';

export class CreateUserDto {
  @Length(1, 50) name!: string;
  // The model checks what is inside. Typed as `Settings`, a PATCH would arrive filled with its defaults.
  @IsOptional() @IsObject() settings?: Patch<Settings>;
}

export class UpdateUserDto extends PartialType(CreateUserDto) {}

export class UserDto {
  @JsonField() id!: number;
  @JsonField() name!: string;
  @JsonField() settings!: Settings;
}
