import type { PlainReader } from '../../codec/read/plain-reader';
import { ANYTHING } from '../../schema/containers';
import { carryHidden, hiddenOf, hide, markAsGiven } from '../../schema/hidden';
import { lazyRelationIn } from '../../schema/rows';
import { fieldsByProperty } from '../../schema/steps';
import type { LeafType, ModelType, Type, ValueObjectLeaf } from '../../schema/types';
import {
  containerOf,
  isInstanceOf,
  modelOfValue,
  readField,
  undeclaredModelMessage,
} from '../../schema/values';
import { ifReadable } from '../../support/errors';
import { type Dictionary, isMap, isObject, isPlainObject, isStruct } from '../../support/objects';
import type { Trail } from '../../support/trail';
import { commit } from '../edit/commit';
import { baseOf, type Draft, draftOf, isDraft, ListDraft, ObjectDraft, openMember } from '../edit/draft';
import type { EditOptions, Editor } from '../edit/editor';
import { isInherited, type Member, memberOf } from '../edit/members';
import { previewOf } from '../edit/preview';
import { reportInherited, reportNotLoaded } from '../edit/refusals';
import { Scope } from '../edit/scope';
import { Echoes } from './echoes';
import { clearEmbedded, mergeEmbedded } from './merge-embeddeds';
import { buildList, editList, editsList } from './merge-lists';
import { mergeRelation } from './merge-relations';
import { containerFor, partsOf, typeForPatch, unwrapped } from './patch-shapes';
import { CLEAR, Ready, Whole } from './patch-values';
import { isEcho, isShownBy } from './wire-form';

/** How a patch is applied. */
export interface MergePolicy extends EditOptions {
  /** What a null in the patch does: nothing (the default), set null, or remove the key as in RFC 7396. */
  nulls?: 'skip' | 'set' | 'delete';
  /** What an array or Set in the patch does: replace (the default), append, or merge into the items with its keys. */
  arrays?: 'replace' | 'append' | { by: string };
}

/** Turns a patch into a draft. It follows the patch, and reads nothing else of the target. */
export class Merger {
  readonly reader: PlainReader;
  readonly trail: Trail;
  /** Whether guarded parts are left out of the values that replace others, and are to stay as they were. */
  readonly restoresGuarded: boolean;
  /** The patches of related entities that have been applied, since relations may run in circles. */
  visited: Set<unknown> | undefined;
  /** Set inside a value that is given whole, where a null is a value like any other. */
  private isWhole = false;
  /** How many values the patch has given so far. `{ address: { zip: null } }` gives none, and creates no address. */
  private given = 0;

  constructor(
    readonly editor: Editor,
    readonly policy: MergePolicy,
    { restoresGuarded = editor.ignoresUnwritable } = {},
  ) {
    this.restoresGuarded = restoresGuarded;
    this.reader = editor.reader;
    this.trail = editor.trail;
  }

  /** Merges a patch into a container of its kind. */
  mergeInto(draft: Draft, patch: unknown, scope: Scope): void {
    const { container } = draft;
    if (container.shape === 'model' && !container.isDeclared && this.editor.fieldsOf === fieldsByProperty) {
      return this.trail.report('schema', undeclaredModelMessage(container));
    }
    if (!this.trail.open(patch)) return;
    if (draft instanceof ListDraft) {
      this.given++;
      editList(this, draft, patch, scope);
    } else if (isPlainObject(patch)) {
      const keys = Object.keys(patch);
      if (keys.length === 0) this.given++;
      for (const key of keys) this.mergeKey(draft, key, patch[key], scope);
    } else this.mergeParts(draft, patch as object, scope);
    this.trail.close();
  }

  private mergeParts(draft: ObjectDraft, patch: object, scope: Scope): void {
    const [source, parts] = [isStruct(patch) ? modelOfValue(patch) : undefined, partsOf(patch)];
    if (parts.length === 0) this.given++;
    for (const [key, part] of parts) {
      const merge = (): void => this.mergeKey(draft, key, part, scope);
      if (source) this.reader.from(source.byProperty.get(key as string)?.type, merge);
      else merge();
    }
  }

  /** `key` is a segment, or any key of a Map. */
  mergeKey(draft: Draft, key: unknown, patch: unknown, scope: Scope): void {
    if (patch === undefined) return;
    const { container } = draft;
    if (typeof key === 'string') this.reader.budget.take(key);
    if (container.shape === 'model' && key === container.tag?.key) {
      return this.checkTag(container, unwrapped(patch));
    }
    const member = this.memberFor(draft, key);
    if (!member) return this.mergeUnknown(draft, String(key), patch, scope);
    const inner = scope.enter(member.segment, member.field);
    if (this.skips(patch) || (inner.isClosed && this.editor.ignoresUnwritable)) return;
    this.trail.path.push(member.segment);
    this.mergeMember(draft, member, patch, inner);
    this.trail.path.pop();
  }

  mergeMember(draft: Draft, member: Member, patch: unknown, scope: Scope): void {
    const given = unwrapped(patch);
    const role = member.field?.column?.role;
    if (given === undefined || given === null || given === CLEAR) {
      const removes =
        given === undefined || (patch === null && this.policy.nulls === 'delete' && !this.isWhole);
      return this.clear(draft, member, removes && !(draft instanceof ListDraft) ? undefined : null, scope);
    }
    if (draft instanceof ObjectDraft && role === 'relation') {
      if (this.reader.isBlank(member.type, given)) return this.mergeBlank(draft, member, scope);
      this.given++;
      return mergeRelation(this, draft, member, patch, scope);
    }
    if (
      draft instanceof ObjectDraft &&
      role === 'embedded' &&
      member.type.shape === 'model' &&
      isStruct(given)
    ) {
      return mergeEmbedded(this, draft, member, patch, scope);
    }

    const content = patch instanceof Whole ? readIfReadable(draft, member) : draft.read(member);
    const current = baseOf(content);
    const type = typeForPatch(member.type, current, given, this.reader);
    if (this.reader.isBlank(type, given)) return this.mergeBlank(draft, member, scope);
    if (!(patch instanceof Ready) && this.repeats(type, current, given)) {
      return this.put(draft, member, content);
    }
    if (type.shape === 'leaf' && !isObject(patch) && !isObject(current)) {
      // There is nothing to merge into, and nothing of the old value to keep.
      const value = this.reader.read(type, patch);
      return value === undefined ? void this.given++ : this.put(draft, member, value);
    }
    if (patch instanceof Whole) {
      const value = patch instanceof Ready ? given : this.buildWhole(type, given, scope, previewOf(content));
      return this.replace(draft, member, type, value, scope);
    }

    const wanted = containerFor(this.reader, type, current, patch);
    const isPartial =
      wanted?.shape === 'list' ? editsList(this, wanted, patch, current) : wanted !== undefined;
    if (
      wanted &&
      isPartial &&
      wanted === containerOf(type, current) &&
      !(this.isWhole && wanted.shape === 'dict')
    ) {
      if (isInherited(member)) return reportInherited(this.trail);
      return this.mergeInto(openMember(draft, member, wanted, content), patch, scope);
    }
    const held = containerOf(type, current);
    if (
      wanted?.shape === 'model' &&
      !wanted.target &&
      held?.shape === 'model' &&
      held.fields === wanted.fields &&
      !this.isWhole
    ) {
      // One object of a zod union may have several tags, and changing between those keeps its other keys.
      const retagged = draftOf(wanted, this.reader.copyOf(wanted, previewOf(content)) as object);
      this.mergeInto(retagged, patch, scope);
      return this.put(draft, member, commit(retagged));
    }
    const givenBefore = this.given;
    const value = this.build(type, patch, scope, previewOf(content));
    if (wanted && this.given === givenBefore) return;
    if (isPartial && draft instanceof ObjectDraft && draft.lacks(member, current)) {
      return reportNotLoaded(this.trail);
    }
    this.replace(draft, member, type, value, scope);
  }

  /** Makes a new value from a patch. After a failure the trail says why. `former` is what it is to replace. */
  build(type: Type, patch: unknown, scope: Scope, former?: unknown): unknown {
    if (patch instanceof Ready) return patch.value;
    if (patch instanceof Whole) return this.buildWhole(type, patch.value, scope, former);
    if (patch === null || patch === CLEAR) return null;
    const container = containerFor(this.reader, type, former, patch);
    if (
      !container ||
      (this.isWhole &&
        type.shape === 'any' &&
        scope.isOpen &&
        container.shape !== 'list' &&
        isPlainObject(patch))
    ) {
      this.given++;
      return this.reader.read(type, patch);
    }
    this.reader.budget.take(patch);
    if (container.shape === 'list' && !editsList(this, container, patch)) {
      this.given++;
      return buildList(this, container, patch, scope, container.is(former) ? container.items(former) : []);
    }
    const value = this.editor.create(container, scope);
    if (container.shape === 'list' && this.policy.arrays === 'append') hide(value, { isForAppending: true });
    if (container.shape === 'dict' || (container.shape === 'model' && isInstanceOf(container, patch))) {
      carryHidden(patch as object, value);
      if (container.shape === 'model') this.given++;
    }
    // Nothing refers to the new value yet, so it can be filled at once.
    const draft = draftOf(container, value);
    this.mergeInto(draft, patch, scope);
    return commit(draft);
  }

  buildWhole(type: Type, patch: unknown, scope: Scope, former?: unknown): unknown {
    const { isWhole } = this;
    this.isWhole = true;
    const value = this.build(
      type,
      patch,
      scope,
      type.shape === 'any' && !Array.isArray(former) ? undefined : former,
    );
    this.isWhole = isWhole;
    return value;
  }

  /** Plans a new value for a member, in which what it repeats of the old one stays as it is. */
  replace(draft: Draft, member: Member, type: Type, value: unknown, scope: Scope): void {
    if (value === undefined) return;
    const content = readIfReadable(draft, member);
    const before = baseOf(content);
    // A value that has been edited in this call is no longer what its parts show.
    // And a protected column is refused, where a guarded part of a value may be restored.
    const kept =
      isObject(before) && !isDraft(content)
        ? this.echoes.keep(type, before, value, scope.isClosed ? Scope.UNGUARDED : scope)
        : value;
    const list = kept !== before && containerOf(type, kept);
    if (list && list.shape === 'list' && !hiddenOf(kept as object)?.isForAppending) {
      markAsGiven(list, kept as object);
    }
    this.put(draft, member, kept);
  }

  get echoes(): Echoes {
    return new Echoes(this.editor, this);
  }

  /** Sets a member to null, or removes it when given `undefined`. */
  clear(draft: Draft, member: Member, value: null | undefined, scope: Scope): void {
    if (
      draft instanceof ObjectDraft &&
      member.field?.column?.role === 'embedded' &&
      member.type.shape === 'model'
    ) {
      this.given++;
      return clearEmbedded(this, draft, member, scope);
    }
    // A guarded field that holds nothing is printed as null by some serialisers, and may be sent back so.
    if (scope.isClosed && member.field && draft.read(member) == null) return;
    this.put(draft, member, value);
  }

  skips(patch: unknown): boolean {
    return patch === null && !this.isWhole && this.skipsNulls;
  }

  get skipsNulls(): boolean {
    return (this.policy.nulls ?? 'skip') === 'skip';
  }

  private put(draft: Draft, member: Member, content: unknown): void {
    this.given++;
    draft.write(member, content);
  }

  private mergeBlank(draft: Draft, member: Member, scope: Scope): void {
    if (!this.skipsNulls) this.mergeMember(draft, member, null, scope);
  }

  /** Whether a single value is given as it is held, or as it is printed. */
  private repeats(type: Type, current: unknown, patch: unknown): boolean {
    if (type.shape !== 'leaf') return patch === current && !isObject(patch);
    if (current === undefined || current === null) return false;
    if (type.scalar && !isObject(current)) return patch === current;
    if (type.trustsDeclaration && this.reader.isDeclaredRich(type)) return false;
    return (
      (patch === current && !type.trustsDeclaration) ||
      (!type.scalar && isEcho(printedAs(type), current, patch, this.trail.limits))
    );
  }

  private memberFor({ container, base }: Draft, key: unknown): Member | undefined {
    // A Map without a schema takes keys of any kind, which their text would not tell apart.
    const takesAnyKey =
      typeof key !== 'string' &&
      isMap(base) &&
      container.shape === 'dict' &&
      container.value.shape === 'any' &&
      container.value.takes === 'anything';
    if (takesAnyKey) {
      return { container, holder: base, key, segment: String(key), type: container.value, field: undefined };
    }
    return isObject(key)
      ? undefined
      : memberOf(container, base, typeof key === 'number' ? key : String(key), this.editor.fieldsOf);
  }

  private checkTag({ name, tag }: ModelType, value: unknown): void {
    if (value === tag?.value || (this.reader.coerces && value === String(tag?.value))) this.given++;
    else if (!this.skips(value)) {
      this.trail.report('type', `${name} has the tag "${tag?.value}"; replace it as a whole`, tag?.key);
    }
  }

  private mergeUnknown(draft: Draft, key: string, patch: unknown, scope: Scope): void {
    const { container, base } = draft;
    if (container.shape !== 'model') {
      return this.trail.report('type', `${container.name} cannot have this key`, key);
    }
    const lazy = container.byProperty.get(lazyRelationIn(key) ?? '');
    if (lazy?.column?.cacheProperty) {
      // This is how an entity prints a lazy relation, and the entity that it is sent back to may not have loaded it.
      const canDiffer =
        readField(base as Dictionary, lazy) !== undefined || !scope.enter(lazy.property, lazy).isClosed;
      if (key === lazy.column.cacheProperty && canDiffer) this.mergeKey(draft, lazy.property, patch, scope);
    } else if (
      !this.editor.ignoresUnwritable &&
      !isShownBy(base as Dictionary, key, patch, this.trail.limits)
    ) {
      this.reader.reportUnknown(container.name, key);
    }
  }
}

/** A value object is printed as `JSON.stringify` finds it, and not as its column stores it. */
function printedAs(type: LeafType): Type {
  return 'isDeclared' in type ? { ...ANYTHING, valueObject: type as ValueObjectLeaf } : type;
}

/** A document that cannot be read can still be replaced. */
const readIfReadable = (draft: Draft, member: Member): unknown => ifReadable(() => draft.read(member));
