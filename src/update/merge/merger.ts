import { propertiesOf } from '../../codec/read/plain-reader';
import { notAModel } from '../../codec/read/reader';
import { arrayType, recordType } from '../../schema/containers';
import { carryHidden } from '../../schema/hidden';
import type { AnyType, ContainerType, Type } from '../../schema/types';
import { containerOf, isInstanceOf, typeOfValue, variantOf } from '../../schema/values';
import { type Dictionary, isMap, isObject, isPlainObject, isStruct } from '../../support/objects';
import type { Segment } from '../../support/path';
import { sameValue } from '../compare/equality';
import { Editor } from '../edit/editor';
import { type Member, memberOf, readMember } from '../edit/members';
import { Scope } from '../edit/scope';
import { mergeList } from './merge-lists';
import { mergeRelation } from './merge-relations';
import type { MergePolicy, MergeWalk } from './merge-walk';
import { CLEAR, PathPatch, Whole } from './patch-values';

/** The walk behind `merge`: it follows the patch, and touches nothing else of the target. */
export class Merger extends Editor implements MergeWalk {
  visited: Set<unknown> | undefined;

  constructor(readonly policy: MergePolicy) {
    super(policy);
  }

  /** Merges an object patch into a model or dictionary. */
  mergeInto(container: ContainerType, target: object, patch: object, scope: Scope): void {
    if (container.shape === 'model' && !container.isDeclared) {
      return this.report('schema', notAModel(container));
    }
    if (!this.open(patch)) return;
    this.inside(container, target, () => {
      if (isPlainObject(patch)) {
        for (const key of Object.keys(patch)) this.mergeKey(container, target, key, patch[key], scope);
      } else {
        for (const [key, part] of partsOf(patch)) this.mergeKey(container, target, key, part, scope);
      }
    });
    this.close();
  }

  mergeKey(container: ContainerType, target: object, key: Segment, patch: unknown, scope: Scope): void {
    if (patch === undefined) return;
    if (container.shape === 'model' && key === container.tag?.key) {
      const tag = patch instanceof Whole ? patch.value : patch;
      if (tag === container.tag.value || this.skips(tag)) return;
      return this.report(
        'type',
        `${container.name} has the tag "${container.tag.value}"; replace it as a whole`,
        key,
      );
    }
    const member = memberOf(container, target, key);
    if (!member) {
      if (container.shape === 'model') return this.reportUnknown(container.name, key);
      return this.report('type', `${container.name} cannot have this key`, key);
    }
    const inner = scope.enter(member.segment, member.field);
    if (this.skips(patch) || (inner.isClosed && this.ignoresUnwritable)) return;
    this.at(member, () => this.mergeMember(member, patch, inner));
  }

  /** Makes a new value from a patch. */
  build(type: Type, patch: unknown, scope: Scope): unknown {
    if (patch === null || patch === CLEAR) return null;
    const container = this.containerFor(type, undefined, patch);
    if (!container) return this.read(type, patch instanceof PathPatch ? {} : patch);
    const value = this.create(container);
    if (container.shape === 'list') return mergeList(this, container, value, patch, scope);
    if (container.shape === 'dict' || isInstanceOf(container, patch)) carryHidden(patch as object, value);
    this.mergeInto(container, value, patch as object, scope);
    return value;
  }

  private mergeMember(member: Member, patch: unknown, scope: Scope): void {
    const { type, field } = member;
    if (patch instanceof Whole) {
      const value = patch.value === undefined ? undefined : this.build(type, patch.value, scope);
      return this.replace(member, value, scope);
    }
    if (patch === null || patch === CLEAR) {
      const removes = patch === null && this.policy.nulls === 'delete' && member.container.shape !== 'list';
      return this.replace(member, removes ? undefined : null, scope);
    }
    if (field?.column?.role === 'relation') return mergeRelation(this, member, patch, scope);

    this.mergeValue(member, patch, scope);
  }

  private mergeValue(member: Member, patch: unknown, scope: Scope): void {
    const { type } = member;
    const current = readMember(member);
    if (patch === current && !isObject(patch)) return;
    const wanted = type.shape === 'leaf' ? undefined : this.containerFor(type, current, patch);
    if (wanted && wanted === containerOf(type, current)) {
      if (wanted.shape !== 'list') return this.mergeInto(wanted, current as object, patch as object, scope);
      const list = mergeList(this, wanted, current as object, patch, scope);
      if (list !== current) this.replace(member, list, scope);
      return;
    }

    const replacesLists = (this.policy.arrays ?? 'replace') === 'replace' && !(patch instanceof PathPatch);
    const isPartial = wanted && !(wanted.shape === 'list' && replacesLists);
    if (isPartial && (this.hasOnlySkipped(patch) || this.refusesUnloaded(member, current))) return;
    // Where there was nothing, each part is checked as it is built. Otherwise the two wholes are compared.
    const fillsGap = wanted && current == null && !scope.isClosed;
    const issueCount = this.issues.length;
    const value = this.build(type, patch, fillsGap ? scope : Scope.UNGUARDED);
    if (this.issues.length > issueCount || sameValue(type, current, value)) return;
    if (!fillsGap) this.replace(member, value, scope);
    else if (isPartial) this.grow(member, value);
    else this.log.write(member, value);
  }

  /** The container that a patch asks for, or nothing if it is a single value or of the wrong shape. */
  private containerFor(type: Type, current: unknown, patch: unknown): ContainerType | undefined {
    if (type.shape === 'leaf') return undefined;
    if (type.shape === 'list') return patch instanceof PathPatch || this.itemsIn(patch) ? type : undefined;
    if (!isObject(patch)) return undefined;
    const existing = containerOf(type, current);
    if (type.shape === 'any') return this.untypedContainerFor(type, existing, patch);
    if (type.shape === 'dict') return isStruct(patch) || isMap(patch) ? type : undefined;
    if (!isStruct(patch)) return undefined;
    if (type.shape === 'model') return existing ?? type;

    const tagged = patch instanceof PathPatch ? patch.parts.get(type.tagKey) : patch[type.tagKey];
    const tag = tagged instanceof Whole ? tagged.value : tagged;
    if (tag === undefined || tag === null) return variantOf(type, patch) ?? existing;
    return type.variants.get(tag as string);
  }

  private untypedContainerFor(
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

  private skips(patch: unknown): boolean {
    return patch === null && (this.policy.nulls ?? 'skip') === 'skip';
  }

  /** `{ address: { zip: null } }` says nothing, so it must not create an address. */
  private hasOnlySkipped(patch: unknown, depth = 0): boolean {
    if (!isStruct(patch) || depth > this.limits.maxDepth) return false;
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
