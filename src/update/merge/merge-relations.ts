import type { ModelType, Type } from '../../schema/types';
import { containerOf, isInstanceOf } from '../../schema/values';
import { type Dictionary, isStruct } from '../../support/objects';
import { type Member, readMember } from '../edit/members';
import { Scope } from '../edit/scope';
import type { MergeWalk } from './merge-walk';
import { PathPatch } from './patch-values';

/**
 * A relation points at other rows. A patch with another key points it elsewhere,
 * and must never rewrite the key of the entity that it pointed at.
 */
export function mergeRelation(walk: MergeWalk, member: Member, patch: unknown, scope: Scope): void {
  const { type } = member;
  const current = readMember(member);
  if (type.shape !== 'list') {
    const related = relatedEntity(walk, type, current, patch, scope);
    if (related !== current) walk.log.write(member, related);
    return;
  }

  const entities = Array.isArray(current) ? (current as unknown[]) : undefined;
  if (patch instanceof PathPatch && entities) return walk.mergeInto(type, entities, patch, scope);
  if (!Array.isArray(patch)) return walk.mismatch(`an array for ${type.name}`, patch);
  if (!scope.isOpen && patch.length !== entities?.length) return walk.forbid();

  const related = patch.map((item: unknown, index) => {
    const match = scope.isOpen
      ? entities?.find((entity) => isSameRow(type.item, entity, item, false))
      : entities?.[index];
    walk.path.push(index);
    const entity = relatedEntity(walk, type.item, match, item, scope.enter(index));
    walk.path.pop();
    return entity;
  });
  if (related.length !== entities?.length || related.some((entity, index) => entity !== entities[index])) {
    walk.log.write(member, related);
  }
}

function relatedEntity(walk: MergeWalk, type: Type, current: unknown, patch: unknown, scope: Scope): unknown {
  if (patch === current) return current;
  const model = containerOf(type, current);
  if (model && isStruct(patch) && (!scope.isOpen || isSameRow(model, current, patch, true))) {
    const visited = (walk.visited ??= new Set());
    if (visited.size < visited.add(patch).size && !walk.isInside(patch)) {
      walk.mergeInto(model, current as object, patch, scope);
    }
    return current;
  }
  if (!scope.isOpen) {
    walk.forbid();
    return current;
  }
  return type.shape === 'model' && isInstanceOf(type, patch)
    ? patch
    : walk.build(type, patch, Scope.UNGUARDED);
}

function isSameRow(type: Type, entity: unknown, patch: unknown, whenKeyless: boolean): boolean {
  if (type.shape !== 'model' || !isStruct(entity) || !isStruct(patch)) return false;
  const given = keysOf(type).filter((key) => keyIn(patch, key) !== undefined);
  return given.length === 0
    ? whenKeyless
    : given.every((key) => String(keyIn(patch, key)) === String(entity[key]));
}

function keysOf(model: ModelType): string[] {
  return model.fields.filter(({ column }) => column?.key).map(({ property }) => property);
}

function keyIn(patch: Dictionary, key: string): unknown {
  return patch instanceof PathPatch ? patch.parts.get(key) : patch[key];
}
