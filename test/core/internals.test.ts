import { Type } from 'class-transformer';
import { IsOptional, Length, Min, registerDecorator, ValidateIf } from 'class-validator';
import { TRANSFORMER_INTERNALS, transformerTypesOf } from '#internal/schema/internals/class-transformer';
import { rulesOf, VALIDATOR_INTERNALS } from '#internal/schema/internals/class-validator';

test('class-validator still records all that is read from it', () => {
  const isAdult = () => true;
  class Person {
    @IsOptional() @Length(1, 2, { each: true, message: 'too long' }) names;
    @ValidateIf(isAdult) @Min(18, { validateIf: isAdult }) age;
  }
  const validator = { validate: async () => true };
  registerDecorator({ name: 'isFree', async: true, target: Person, propertyName: 'nick', validator });

  const { names, age, nick } = Object.fromEntries(rulesOf(Person));
  expect(names).toMatchObject({
    isOptional: true,
    rules: [{ name: 'isLength', constraints: [1, 2], each: true, isAsync: false }],
  });
  expect(age).toMatchObject({ isOptional: false, conditions: [isAdult], rules: [{ appliesTo: isAdult }] });
  expect(nick.rules).toMatchObject([{ name: 'isFree', isAsync: true }]);
  const args = { constraints: [18] };
  expect([17, 18].map((value) => age.rules[0].test(value, args))).toEqual([false, true]);
  expect([names, age].map(({ rules }) => rules[0].template(args))).toEqual([
    'too long',
    '$property must not be less than $constraint1',
  ]);
});

test('class-transformer still records all that is read from it', () => {
  const typeFunction = () => Object;
  const discriminator = { property: 'kind', subTypes: [{ name: 'date', value: Date }] };
  class Order {
    @Type(typeFunction, { discriminator }) payment;
  }
  expect(transformerTypesOf(Order).get('payment')).toMatchObject({
    typeFunction,
    options: { discriminator },
  });
});

test.each(
  [
    ['VALIDATOR_INTERNALS', VALIDATOR_INTERNALS],
    ['TRANSFORMER_INTERNALS', TRANSFORMER_INTERNALS],
  ].flatMap(([list, { library, members }]) => members.map((member) => [library, member, list])),
)('a %s without %s is refused, and not misread', (library, member, list) => {
  jest.isolateModules(() => {
    const storage = require(`#internal/schema/internals/${library}`)[list].locate();
    const { defineModel, fieldsOf } = require('typeorm-rich-json/core');
    // class-validator shares its storage among all its copies.
    const original = storage[member];
    storage[member] = undefined;
    try {
      expect(() => fieldsOf(defineModel({ a: String }))).toThrow(
        `this ${library} has no MetadataStorage.${member}`,
      );
    } finally {
      storage[member] = original;
    }
  });
});
