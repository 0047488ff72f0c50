import type { Type } from '../../schema/types';
import { containerOf, isInstanceOf } from '../../schema/values';
import { type Dictionary, isStruct } from '../../support/objects';
import { type Member, readMember } from '../edit/members';
import { Scope } from '../edit/scope';
import type { Merger } from './merger';
import { PathPatch } from './patch-values';

/**
 * A relation points at other rows. A patch with another key points it elsewhere,
 * and must never rewrite the key of the entity that it pointed at.
 */
export function mergeRelation(walk: Merger, member: Member, patch: unknown, scope: Scope): void {
  const { type } = member;
  const current = readMember(member);
  if (type.shape !== 'list') {
    const related = relatedEntity(walk, type, current, patch, scope);
    if (related !== current) walk.editor.log.write(member, related);
    return;
  }

  const entities = Array.isArray(current) ? (current as unknown[]) : undefined;
  if (patch instanceof PathPatch && entities) return walk.mergeInto(type, entities, patch, scope);
  if (!Array.isArray(patch)) return walk.trail.mismatch(`an array for ${type.name}`, patch);
  if (!scope.isOpen && patch.length !== entities?.length) return walk.editor.forbid();

  const related = patch.map((item: unknown, index) => {
    const match = scope.isOpen
      ? entities?.find((entity) => compareKeys(type.item, entity, item) === 'same')
      : entities?.[index];
    return walk.trail.at(index, () => relatedEntity(walk, type.item, match, item, scope.enter(index)));
  });
  if (related.length !== entities?.length || related.some((entity, index) => entity !== entities[index])) {
    walk.editor.log.write(member, related);
  }
}

function relatedEntity(walk: Merger, type: Type, current: unknown, patch: unknown, scope: Scope): unknown {
  if (patch === current) return current;
  const model = containerOf(type, current);
  if (model && isStruct(patch) && (!scope.isOpen || compareKeys(model, current, patch) !== 'different')) {
    const visited = (walk.visited ??= new Set());
    const isNew = !visited.has(patch) && !walk.trail.isInside(patch);
    visited.add(patch);
    if (isNew) walk.mergeInto(model, current as object, patch, scope);
    return current;
  }
  if (!scope.isOpen) {
    walk.editor.forbid();
    return current;
  }
  return type.shape === 'model' && isInstanceOf(type, patch)
    ? patch
    : walk.build(type, patch, Scope.UNGUARDED);
}

function compareKeys(type: Type, entity: unknown, patch: unknown): 'same' | 'different' | 'not given' {
  if (type.shape !== 'model' || !isStruct(entity) || !isStruct(patch)) return 'different';
  const given = type.fields.filter(
    ({ column, property }) => column?.key && keyIn(patch, property) !== undefined,
  );
  if (given.length === 0) return 'not given';
  const isSame = given.every(({ property }) => String(keyIn(patch, property)) === String(entity[property]));
  return isSame ? 'same' : 'different';
}

function keyIn(patch: Dictionary, key: string): unknown {
  return patch instanceof PathPatch ? patch.parts.get(key) : patch[key];
}
