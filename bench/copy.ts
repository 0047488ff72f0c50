import { plainToInstance, Type } from 'class-transformer';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { copy, createMapper, defineModel, JsonColumn, parseJson } from 'typeorm-rich-json';
import { atMost, faster, raceCalls, type Result, runSuite } from './support/measure';
import {
  buildByHand,
  type Order,
  orderText,
  plainClasses,
  richClasses,
  transformerClasses,
} from './support/order';

const Address = defineModel({ city: String, zip: String });

@Entity()
class User {
  @PrimaryGeneratedColumn() id: number = 1;
  @Column() name: string = 'Ada';
  @Column() email: string = 'ada@example.com';
  @Column() age: number = 36;
  @Column() active: boolean = true;
  @Column() role: string = 'admin';
  @Column() joined: Date = new Date(1e12);
  @JsonColumn(() => Address) address: InstanceType<typeof Address> = Object.assign(new Address(), {
    city: 'Porto',
    zip: '4000',
  });
}

function dtoClasses() {
  class AddressDto {
    city!: string;
    zip!: string;
  }
  class UserDto {
    id!: number;
    name!: string;
    email!: string;
    age!: number;
    active!: boolean;
    role!: string;
    joined!: Date;
    address!: AddressDto;
  }
  return { AddressDto, UserDto };
}

type Constructor = new () => object;
type Fields = Record<string, unknown>;

const ADDRESS = { city: String, zip: String };
const userFields = (address: Constructor): Fields => ({
  id: Number,
  name: String,
  email: String,
  age: Number,
  active: Boolean,
  role: String,
  joined: Date,
  address,
});

function orderFields({
  Price,
  Item,
  Address,
  Customer,
  Step,
  Order,
}: ReturnType<typeof plainClasses>): [Constructor, Fields][] {
  return [
    [Price, { amount: Number, currency: String }],
    [Item, { sku: String, title: String, quantity: Number, addedAt: Date, price: Price }],
    [Address, ADDRESS],
    [Customer, { name: String, email: String, address: Address }],
    [Step, { kind: String, at: Date }],
    [
      Order,
      { reference: String, paid: Boolean, placedAt: Date, customer: Customer, items: [Item], steps: [Step] },
    ],
  ];
}

/** AutoMapper between two lists of classes that correspond. Gives the function for the last pair. */
async function autoMapper(
  from: [Constructor, Fields][],
  to: [Constructor, Fields][],
): Promise<(source: object) => unknown> {
  const [{ createMap, createMapper }, { AutoMap, classes }] = await Promise.all([
    import('@automapper/core'),
    import('@automapper/classes'),
  ]);
  for (const [target, fields] of [...from, ...to]) {
    for (const [property, type] of Object.entries(fields)) {
      AutoMap(() => type as Constructor)(target.prototype as object, property);
    }
  }
  const mapper = createMapper({ strategyInitializer: classes() });
  from.forEach(([source], index) => createMap(mapper, source, to[index][0]));
  const [[Source], [Target]] = [from[from.length - 1], to[to.length - 1]];
  return (source): unknown => mapper.map(source, Source, Target);
}

/** An application has many mappers, and code that they share sees all their classes. */
async function warmOtherMappers(): Promise<void> {
  for (let n = 0; n < 12; n++) {
    const fields = { [`text${n}`]: String, [`count${n}`]: Number, [`at${n}`]: Date };
    const [Inner, InnerDto] = [defineModel(fields), defineModel(fields)];
    const [Source, Target] = [
      defineModel({ ...fields, inner: Inner }),
      defineModel({ ...fields, inner: InnerDto }),
    ];
    const values = { [`text${n}`]: 'a', [`count${n}`]: 1, [`at${n}`]: new Date() };
    const source = Object.assign(new Source(), values, { inner: Object.assign(new Inner(), values) });
    const mapper = createMapper(Source, Target);
    const auto = await autoMapper(
      [
        [Inner, fields],
        [Source, { ...fields, inner: Inner }],
      ],
      [
        [InnerDto, fields],
        [Target, { ...fields, inner: InnerDto }],
      ],
    );
    for (let call = 0; call < 20_000; call++) void [mapper.map(source), copy(source, Target), auto(source)];
  }
}

async function compare(
  title: string,
  calls: number,
  contenders: Record<string, () => unknown>,
): Promise<Result> {
  const medians = await raceCalls(calls, contenders, (_name, dto) => JSON.stringify(dto));
  const targets = [
    atMost(2, 'hand-written', 'createMapper'),
    faster(3, 'AutoMapper', 'createMapper'),
    atMost(1.5, 'createMapper', 'copy'),
  ];
  return { title, unit: 'ns', medians, targets };
}

runSuite(async function* () {
  await warmOtherMappers();

  const [ours, hand, auto, transformed] = [dtoClasses(), dtoClasses(), dtoClasses(), dtoClasses()];
  defineModel(ours.AddressDto, ADDRESS);
  defineModel(ours.UserDto, userFields(ours.AddressDto));
  Type(() => Date)(transformed.UserDto.prototype, 'joined');
  Type(() => transformed.AddressDto)(transformed.UserDto.prototype, 'address');
  const user = new User();
  const users = createMapper(User, ours.UserDto);
  const autoUsers = await autoMapper(
    [
      [Address, ADDRESS],
      [User, userFields(Address)],
    ],
    [
      [auto.AddressDto, ADDRESS],
      [auto.UserDto, userFields(auto.AddressDto)],
    ],
  );
  yield await compare('Copy an eight-field entity to its DTO', 50_000, {
    createMapper: () => users.map(user),
    copy: () => copy(user, ours.UserDto),
    'hand-written'() {
      const dto = new hand.UserDto();
      dto.id = user.id;
      dto.name = user.name;
      dto.email = user.email;
      dto.age = user.age;
      dto.active = user.active;
      dto.role = user.role;
      dto.joined = new Date(user.joined.getTime());
      dto.address = new hand.AddressDto();
      dto.address.city = user.address.city;
      dto.address.zip = user.address.zip;
      return dto;
    },
    AutoMapper: () => autoUsers(user),
    'class-transformer': () => plainToInstance(transformed.UserDto, user),
  });

  const [source, OrderDto, TransformedOrder] = [
    richClasses(),
    richClasses().Order,
    transformerClasses().Order,
  ];
  const order: Order = parseJson(source.Order, orderText(1));
  const orders = createMapper(source.Order, OrderDto);
  const autoOrders = await autoMapper(orderFields(source), orderFields(plainClasses()));
  yield await compare('Copy the 2 kB document', 3000, {
    createMapper: () => orders.map(order),
    copy: () => copy(order, OrderDto),
    'hand-written': () => buildByHand(order),
    AutoMapper: () => autoOrders(order),
    'class-transformer': () => plainToInstance(TransformedOrder, order),
  });
});
