import { propertiesOf } from '../../codec/read/plain-reader';
import { arrayType, recordType } from '../../schema/containers';
import { carryHidden, hide } from '../../schema/hidden';
import type { AnyType, ContainerType, ModelType, Type, UnionType } from '../../schema/types';
import {
  containerOf,
  isInstanceOf,
  typeOfValue,
  undeclaredModelMessage,
  variantOf,
} from '../../schema/values';
import { type Dictionary, isMap, isObject, isPlainObject, isStruct } from '../../support/objects';
import type { Segment } from '../../support/path';
import type { Trail } from '../../support/trail';
import { sameValue } from '../compare/equality';
import { type EditOptions, Editor } from '../edit/editor';
import { type Member, memberOf, readMember } from '../edit/members';
import { Scope } from '../edit/scope';
import { mergeList } from './merge-lists';
import { mergeRelation } from './merge-relations';
import { CLEAR, PathPatch, Whole } from './patch-values';

/** How a patch is applied. */
export interface MergePolicy extends EditOptions {
  /** What a null in the patch does: nothing (the default), set null, or remove the key as in RFC 7396. */
  nulls?: 'skip' | 'set' | 'delete';
  /** What an array or Set in the patch does: replace (the default), append, or merge into the items with its keys. */
  arrays?: 'replace' | 'append' | { by: string };
}

/** The walk behind `merge`: it follows the patch, and touches nothing else of the target. */
export class Merger {
  readonly editor: Editor;
  readonly trail: Trail;
  /** The patches of related entities that have been applied, since relations may run in circles. */
  visited: Set<unknown> | undefined;

  constructor(readonly policy: MergePolicy) {
    this.editor = new Editor(policy);
    this.trail = this.editor.trail;
  }

  /** Merges an object patch into a model or dictionary. */
  mergeInto(container: ContainerType, target: object, patch: object, scope: Scope): void {
    if (container.shape === 'model' && !container.isDeclared) {
      return this.trail.report('schema', undeclaredModelMessage(container));
    }
    if (!this.trail.open(patch)) return;
    this.editor.inside(container, target, () => {
      if (isPlainObject(patch)) {
        for (const key of Object.keys(patch)) this.mergeKey(container, target, key, patch[key], scope);
      } else {
        for (const [key, part] of partsOf(patch)) this.mergeKey(container, target, key, part, scope);
      }
    });
    this.trail.close();
  }

  mergeKey(container: ContainerType, target: object, key: Segment, patch: unknown, scope: Scope): void {
    if (patch === undefined) return;
    if (container.shape === 'model' && key === container.tag?.key) {
      const tag = unwrapWhole(patch);
      if (tag === container.tag.value || this.skips(tag)) return;
      const message = `${container.name} has the tag "${container.tag.value}"; replace it as a whole`;
      return this.trail.report('type', message, key);
    }
    const member = memberOf(container, target, key);
    if (!member) {
      if (container.shape === 'model') return this.editor.reader.reportUnknown(container.name, key);
      return this.trail.report('type', `${container.name} cannot have this key`, key);
    }
    const inner = scope.enter(member.segment, member.field);
    if (this.skips(patch) || (inner.isClosed && this.editor.ignoresUnwritable)) return;
    this.editor.at(member, () => this.mergeMember(member, patch, inner));
  }

  /** Makes a new value from a patch. */
  build(type: Type, patch: unknown, scope: Scope): unknown {
    if (patch === null || patch === CLEAR) return null;
    const container = this.containerFor(type, undefined, patch);
    if (!container) return this.editor.reader.read(type, patch instanceof PathPatch ? {} : patch);
    const value = this.editor.create(container);
    if (container.shape === 'list') {
      if (this.policy.arrays === 'append') hide(value, { isForAppending: true });
      return mergeList(this, container, value, patch, scope);
    }
    if (container.shape === 'dict' || isInstanceOf(container, patch)) carryHidden(patch as object, value);
    this.mergeInto(container, value, patch as object, scope);
    return value;
  }

  private mergeMember(member: Member, patch: unknown, scope: Scope): void {
    const { type, field } = member;
    if (patch instanceof Whole) {
      const value = patch.value === undefined ? undefined : this.build(type, patch.value, scope);
      return this.editor.replace(member, value, scope);
    }
    if (patch === null || patch === CLEAR) {
      const removes = patch === null && this.policy.nulls === 'delete' && member.container.shape !== 'list';
      return this.editor.replace(member, removes ? undefined : null, scope);
    }
    if (field?.column?.role === 'relation') return mergeRelation(this, member, patch, scope);

    const current = readMember(member);
    if (patch === current && !isObject(patch)) return;
    const wanted = type.shape === 'leaf' ? undefined : this.containerFor(type, current, patch);
    if (wanted && wanted === containerOf(type, current)) {
      if (wanted.shape !== 'list') return this.mergeInto(wanted, current as object, patch as object, scope);
      const list = mergeList(this, wanted, current as object, patch, scope);
      if (list !== current) this.editor.replace(member, list, scope);
      return;
    }

    const replacesLists = (this.policy.arrays ?? 'replace') === 'replace' && !(patch instanceof PathPatch);
    const isPartial = wanted && !(wanted.shape === 'list' && replacesLists);
    if (isPartial && (this.hasOnlySkipped(patch) || this.editor.refusesUnloaded(member, current))) return;
    // In an empty place, the scope is checked part by part while building. Otherwise `replace` checks old against new.
    const fillsGap = wanted && current == null && !scope.isClosed;
    const issueCount = this.trail.issues.length;
    const value = this.build(type, patch, fillsGap ? scope : Scope.UNGUARDED);
    if (this.trail.issues.length > issueCount || sameValue(type, current, value)) return;
    if (!fillsGap) this.editor.replace(member, value, scope);
    else this.editor.log.write(member, value);
  }

  /** The container that a patch asks for, or nothing if it is a single value or of the wrong shape. */
  private containerFor(type: Type, current: unknown, patch: unknown): ContainerType | undefined {
    switch (type.shape) {
      case 'leaf':
        return undefined;
      case 'list':
        return patch instanceof PathPatch || this.editor.reader.itemsIn(patch) ? type : undefined;
      case 'dict':
        return isStruct(patch) || isMap(patch) ? type : undefined;
      case 'model':
        return isStruct(patch) ? (containerOf(type, current) ?? type) : undefined;
      case 'union':
        return isStruct(patch) ? variantFor(type, current, patch) : undefined;
      case 'any':
        return isObject(patch) ? untypedContainerFor(type, containerOf(type, current), patch) : undefined;
    }
  }

  private skips(patch: unknown): boolean {
    return patch === null && (this.policy.nulls ?? 'skip') === 'skip';
  }

  /** `{ address: { zip: null } }` says nothing, so it must not create an address. */
  private hasOnlySkipped(patch: unknown, depth = 0): boolean {
    if (!isStruct(patch) || depth > this.trail.limits.maxDepth) return false;
    const parts = partsOf(patch).map(([, part]) => part);
    return (
      parts.length > 0 &&
      parts.every((part) => part === undefined || this.skips(part) || this.hasOnlySkipped(part, depth + 1))
    );
  }
}

function partsOf(patch: object): [string, unknown][] {
  if (patch instanceof PathPatch) return [...patch.parts];
  if (isMap(patch)) return [...patch].map(([key, part]) => [String(key), part]);
  return propertiesOf(patch as Dictionary);
}

function variantFor(union: UnionType, current: unknown, patch: Dictionary): ModelType | undefined {
  const tag = unwrapWhole(patch instanceof PathPatch ? patch.parts.get(union.tagKey) : patch[union.tagKey]);
  if (tag === undefined || tag === null) return variantOf(union, patch) ?? variantOf(union, current);
  return typeof tag === 'string' ? union.variants.get(tag) : undefined;
}

const unwrapWhole = (patch: unknown): unknown => (patch instanceof Whole ? patch.value : patch);

function untypedContainerFor(
  type: AnyType,
  existing: ContainerType | undefined,
  patch: object,
): ContainerType | undefined {
  if (patch instanceof PathPatch) return existing ?? (patch.isIndexed ? arrayType(type) : recordType(type));
  const own = typeOfValue(patch);
  if (own.shape === 'leaf') return undefined;
  if (type.takes !== 'anything' && !Array.isArray(patch) && !isStruct(patch)) return undefined;
  if (existing && (existing.shape === 'list') === (own.shape === 'list')) return existing;
  if (type.takes === 'anything') return own;
  return Array.isArray(patch) ? arrayType(type) : recordType(type);
}
