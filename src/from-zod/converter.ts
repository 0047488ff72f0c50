import { type $ZodObjectDef, type $ZodType, safeParse } from 'zod/v4/core';
import { Cloner } from '../copy/clone';
import { addMember, kindsOf } from '../schema/choices';
import { addField, asVariant, buildModel } from '../schema/compiling/compile';
import {
  ANY_JSON,
  arrayType,
  canBeKey,
  mapType,
  recordType,
  setType,
  tupleType,
  UNTYPED,
} from '../schema/containers';
import { noteOrigin } from '../schema/hidden';
import { BIGINT } from '../schema/leaves/bigint';
import { DATE } from '../schema/leaves/date';
import { enumLeaf } from '../schema/leaves/enum';
import { BOOLEAN, NUMBER, STRING } from '../schema/leaves/primitives';
import type { ChoiceType, ModelType, Type, UnionType } from '../schema/types';
import { groupBy } from '../support/collections';
import { misuse } from '../support/errors';
import { type Dictionary, isObject } from '../support/objects';
import { formatPath, type Segment } from '../support/path';
import { codecLeaf } from './codecs';
import {
  type Definition,
  definitionOf,
  hasDefault,
  isCodec,
  literalsOf,
  optionsOf,
  schemasInside,
  unwrapSchema,
} from './definitions';
import { rulesFor } from './rules';
import { isPrimitive, kindOfOption, tagKeyOf, tagsOf } from './unions';

const LEAVES: Partial<Record<Definition['type'], Type>> = {
  string: STRING,
  template_literal: STRING,
  number: NUMBER,
  boolean: BOOLEAN,
  bigint: BIGINT,
  date: DATE,
  any: ANY_JSON,
  unknown: ANY_JSON,
  // Their checks leave nothing to store but null.
  null: UNTYPED,
  undefined: UNTYPED,
  void: UNTYPED,
  never: UNTYPED,
};

/** The kinds of schema whose values are JSON as they are. */
const PLAIN_JSON =
  /^(?:string|template_literal|number|boolean|null|undefined|never|any|unknown|literal|enum|object|array|tuple|record|union|intersection|lazy|optional|nullable|nonoptional|readonly)$/;

/** Turns one zod schema into types. */
export class ZodConverter {
  private readonly path: Segment[] = [];
  /** Objects and unions are entered here before their parts, so that those can refer back to them. */
  private readonly types = new Map<$ZodType, Type>();
  private readonly open = new Set<$ZodType>();

  convert(wrapped: $ZodType): Type {
    const schema = unwrapSchema(wrapped);
    const known = this.types.get(schema);
    if (known) return known;
    // A schema may be met again before it is done. That ends as long as an object or a union lies between.
    if (this.path.length > 100 && this.open.has(schema)) {
      this.refuse('it contains itself with no object or union between');
    }
    this.open.add(schema);
    const type = this.build(schema);
    this.types.set(schema, this.types.get(schema) ?? type);
    return this.types.get(schema) ?? type;
  }

  private build(schema: $ZodType): Type {
    const definition = definitionOf(schema);
    switch (definition.type) {
      case 'literal':
      case 'enum':
      case 'union':
        return this.union(schema);
      case 'object':
        return this.model(schema, [definition]);
      case 'intersection':
        return this.model(schema, this.objectsIn(schema));
      case 'array':
        return arrayType(this.at('*', definition.element));
      case 'set':
        return setType(this.at('*', definition.valueType));
      case 'tuple': {
        const { items, rest } = definition;
        const minLength = items.findLastIndex(({ _zod }) => _zod.optout !== 'optional') + 1;
        return tupleType(
          items.map((item, index) => this.at(index, item)),
          { minLength, rest: rest ? this.at('*', rest) : undefined },
        );
      }
      case 'record':
        return recordType(this.at('*', definition.valueType));
      case 'map': {
        const key = this.convert(definition.keyType);
        if (!canBeKey(key)) {
          this.refuse(`a Map's keys must be strings, numbers, bigints or enum members`);
        }
        return mapType(key, this.at('*', definition.valueType));
      }
      case 'pipe': {
        const input = this.convert(definition.in);
        return isCodec(definition) ? codecLeaf(schema, input) : this.convert(definition.out);
      }
      case 'transform':
        return this.refuse('a transform cannot be undone to store its result; use z.codec()');
      default:
        return (
          LEAVES[definition.type] ??
          this.refuse(`JSON has no form for z.${definition.type}(); wrap it in z.codec()`)
        );
    }
  }

  private at(step: Segment, schema: $ZodType): Type {
    this.path.push(step);
    const type = this.convert(schema);
    this.path.pop();
    return type;
  }

  private model(schema: $ZodType, definitions: $ZodObjectDef[]): ModelType {
    const shape = new Map(definitions.flatMap((each) => Object.entries(each.shape)));
    const catchall = definitions.find((each) => each.catchall)?.catchall;
    const isStrict = catchall && definitionOf(catchall).type === 'never';
    const defaults = [...shape].filter(([, field]) => hasDefault(field));
    const name = this.path.findLast((step) => typeof step === 'string' && step !== '*') ?? 'the zod object';
    const description = {
      name: String(name),
      isDeclared: true,
      isEntity: false,
      fields: new Map(),
      ignored: new Set<string>(),
      rules: new Map(),
    };
    const model: ModelType = {
      ...buildModel({ ...description, options: isStrict ? { unknownKeys: 'reject' } : {} }),
      schema: rulesFor(schema),
      create: () => noteOrigin(withDefaults(defaults), origin),
    };
    const origin = { model };
    this.types.set(schema, model);
    // This comes first, since a variant copies it and may be made while the fields are compiled.
    if (catchall && !isStrict) model.rest = this.at('*', catchall);
    for (const [property, field] of shape) {
      if (property === '__proto__') this.refuse('"__proto__" cannot be a field');
      addField(model, {
        property,
        storedName: property,
        aliases: [],
        column: undefined,
        type: this.at(property, field),
      });
    }
    if (definitions.reduce((sum, each) => sum + Object.keys(each.shape).length, 0) > shape.size) {
      this.checkOverlap(model, definitions);
    }
    return model;
  }

  private checkOverlap({ byProperty }: ModelType, definitions: $ZodObjectDef[]): void {
    for (const [property, field] of definitions.flatMap((each) => Object.entries(each.shape))) {
      if (
        kindsOf(this.at(property, field)).join() !==
          kindsOf(byProperty.get(property)?.type ?? UNTYPED).join() ||
        this.at(property, field).shape === 'model'
      ) {
        this.refuse(`both sides of an intersection declare "${property}"; use extend()`);
      }
    }
  }

  private objectsIn(schema: $ZodType): $ZodObjectDef[] {
    const definition = definitionOf(unwrapSchema(schema));
    if (definition.type === 'intersection') {
      return [definition.left, definition.right].flatMap((side) => this.objectsIn(side));
    }
    return definition.type === 'object' ? [definition] : this.refuse('only objects can be intersected');
  }

  private union(schema: $ZodType): Type {
    const literals = literalsOf(schema);
    if (literals) return enumLeaf(literals);
    const options = optionsOf(schema);
    if (options.length === 0 || definitionOf(schema).type !== 'union') {
      return [...(schema._zod.values ?? [])].some((value) => typeof value === 'bigint') ? BIGINT : UNTYPED;
    }
    if (options.length === 1 && options[0]) return this.convert(options[0]);

    const groups = [...groupBy(options, kindOfOption)];
    const isClear = groups.every(
      ([kind, group]) =>
        kind !== 'any' &&
        (group.length === 1 || (kind === 'object' ? tagKeyOf(group) : group.every(isPrimitive))),
    );
    if (!isClear) {
      if ([...schemasInside(schema)].every((each) => PLAIN_JSON.test(definitionOf(each).type))) {
        return ANY_JSON;
      }
      this.refuse(
        'the members of this union cannot be told apart by their JSON; give its objects one key with values of their own, or use z.codec()',
      );
    }
    const [[onlyKind, onlyGroup] = []] = groups;
    if (groups.length === 1 && onlyKind && onlyGroup) return this.member(onlyKind, onlyGroup, schema);
    const choice: ChoiceType = {
      shape: 'choice',
      name: `a union of ${groups.map(([kind]) => kind).join(' and ')}`,
      members: new Map(),
    };
    this.types.set(schema, choice);
    for (const [kind, group] of groups) {
      const member = this.member(kind, group);
      if (kindsOf(member).some((each) => choice.members.has(each))) {
        this.refuse('two members of this union are stored alike');
      }
      addMember(choice, member);
    }
    return choice;
  }

  /** The one type for the options of a union that are stored as the same kind of JSON. */
  private member(kind: string, options: $ZodType[], schema?: $ZodType): Type {
    if (options.length === 1 && options[0]) return this.convert(options[0]);
    const tagKey = kind === 'object' && tagKeyOf(options);
    if (!tagKey) return LEAVES[kind as Definition['type']] ?? ANY_JSON;
    const union: UnionType = { shape: 'union', name: `a union by "${tagKey}"`, tagKey, variants: new Map() };
    if (schema) this.types.set(schema, union);
    for (const option of options) {
      const model = this.convert(option) as ModelType;
      for (const value of tagsOf(option, tagKey)) {
        union.variants.set(String(value), asVariant(model, { key: tagKey, value, sharesClass: true }));
      }
    }
    return union;
  }

  private refuse(cause: string): never {
    throw misuse(
      'schema',
      `this zod schema cannot be stored: ${cause}`,
      undefined,
      formatPath(this.path.slice(0, 20)).replaceAll('["*"]', '[*]'),
    );
  }
}

/** Each value gets defaults of its own, which zod copies only one level deep. */
function withDefaults(defaults: [string, $ZodType][]): Dictionary {
  const value: Dictionary = {};
  for (const [property, field] of defaults) {
    const { data } = safeParse(field, undefined);
    if (data !== undefined) value[property] = isObject(data) ? new Cloner().run(data) : data;
  }
  return value;
}
