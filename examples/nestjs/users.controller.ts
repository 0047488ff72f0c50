import { Body, Controller, Get, NotFoundException, Param, ParseIntPipe, Patch, Post } from '@nestjs/common';
import { DataSource, type Repository } from 'typeorm';
import { createMapper, merge } from 'typeorm-rich-json';
import { CreateUserDto, UpdateUserDto, UserDto } from './user.dto';
import { User } from './user.entity';

const toDto = createMapper(User, UserDto);

@Controller('users')
export class UsersController {
  private readonly users: Repository<User>;

  constructor(dataSource: DataSource) {
    this.users = dataSource.getRepository(User);
  }

  @Post()
  async create(@Body() body: CreateUserDto): Promise<UserDto> {
    return toDto.map(await this.users.save(merge(new User(), body)));
  }

  @Get(':id')
  async read(@Param('id', ParseIntPipe) id: number): Promise<UserDto> {
    return toDto.map(await this.find(id));
  }

  @Patch(':id')
  async update(@Param('id', ParseIntPipe) id: number, @Body() body: UpdateUserDto): Promise<UserDto> {
    const user = merge(await this.find(id), body, { only: ['name', 'settings'] });
    return toDto.map(await this.users.save(user));
  }

  private async find(id: number): Promise<User> {
    const user = await this.users.findOneBy({ id });
    if (!user) throw new NotFoundException();
    return user;
  }
}
