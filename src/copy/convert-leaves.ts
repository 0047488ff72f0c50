import { isCustom } from '../schema/leaves/custom';
import { type LeafType, MISMATCH, type Type } from '../schema/types';
import { JsonError, misuse } from '../support/errors';
import { isObject } from '../support/objects';
import { Cloner } from './clone';
import type { Convert } from './copy-run';

export function leafConverter(from: Type, to: LeafType): Convert {
  // A custom value, such as a Decimal, reaches other types through its JSON.
  const custom = from !== to && from.shape === 'leaf' && isCustom(from) ? from : undefined;
  return (input, run) => {
    const result = convertLeaf(to, custom ? custom.encode(input, 'plain') : input, from === to);
    return result === MISMATCH
      ? run.mismatch(`${to.name}, or a value that converts to it without loss`, input)
      : result;
  };
}

function convertLeaf(to: LeafType, value: unknown, isDeclaredAlike: boolean): unknown {
  if (value === MISMATCH) return value;
  if (to.is(value) || (isDeclaredAlike && isCustom(to))) {
    return to.copy ? to.copy(value) : to.decode(to.encode(value, 'plain'));
  }
  return isCustom(to) ? to.decode(structuredClone(value)) : to.convert ? to.convert(value) : MISMATCH;
}

/** Whether values of one leaf can ever become values of another. */
export function canConvertLeaf(from: LeafType, to: LeafType): boolean {
  if (from.name === to.name || isCustom(from) || isCustom(to)) return true;
  const [offered, wanted] = [from, to].map((leaf) => leaf.jsonSchema.enum as unknown[] | undefined);
  if (offered) return offered.some((member) => convertLeaf(to, member, false) !== MISMATCH);
  return wanted
    ? wanted.some((member) => from.is(member) || from.is(String(member)))
    : (to.convertsFrom?.includes(from.name) ?? false);
}

/** A field of unknown type takes a deep copy of anything but an entity, whose every column would come along. */
export const convertUntyped: Convert = (value, run) => {
  if (typeof value === 'function') return run.mismatch('data', value);
  if (!isObject(value)) return value;
  try {
    return new Cloner((model) => {
      if (!model.isEntity) return;
      throw misuse(
        'untyped-entity',
        `the entity ${model.name} would be copied whole; declare this field with @JsonField(() => SomeDto)`,
      );
    }).run(value);
  } catch (error) {
    if (!(error instanceof JsonError)) throw error;
    for (const { code, message } of error.issues) run.report(code, message);
    return undefined;
  }
};
