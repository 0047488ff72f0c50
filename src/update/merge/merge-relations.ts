import { PathPatch } from '../../codec/read/path-patch';
import { noteOrigin } from '../../schema/hidden';
import { keyFieldsOf, keyOfRow, keyTextOf, unload } from '../../schema/rows';
import type { Field, ListType, ModelType, Type } from '../../schema/types';
import { containerOf, instantiate, isInstanceOf } from '../../schema/values';
import { type Dictionary, isStruct } from '../../support/objects';
import { fingerprintOfValue } from '../compare/equality';
import { baseOf, draftOf, isDraft, ListDraft, type ObjectDraft } from '../edit/draft';
import { mayPoint } from '../edit/guard';
import type { Member } from '../edit/members';
import { previewOf } from '../edit/preview';
import { reportNotLoaded } from '../edit/refusals';
import type { Scope } from '../edit/scope';
import { indexedParts, readKey } from './merge-lists';
import type { Merger } from './merger';
import { partIn, partsOf, unwrapped } from './patch-shapes';
import { CLEAR, Whole } from './patch-values';

/**
 * A relation points at other rows, which are told apart by their keys. A patch with another key points it elsewhere.
 * It never rewrites the key of the entity that it pointed at, and gives the other row nothing that it does not spell out.
 */
export function mergeRelation(
  walk: Merger,
  parent: ObjectDraft,
  member: Member,
  patch: unknown,
  scope: Scope,
): void {
  const { type } = member;
  const content = parent.read(member);
  const isUnknown = content === undefined && mayBeStored(parent);
  if (type.shape === 'list') {
    const rows = mergeRows(walk, type, content, unwrapped(patch), scope, {
      isUnknown,
      replaces: patch instanceof Whole,
    });
    if (rows) parent.write(member, rows);
    return;
  }
  const given = unwrapped(patch);
  if (type.shape !== 'model') {
    return walk.replace(parent, member, type, walk.build(type, given, scope), scope);
  }
  if (!isStruct(given)) return walk.trail.mismatch(`an object for ${type.name}`, given);

  const key = keyIn(walk, type, given);
  if (key === undefined && namesNoRow(walk, type, given)) {
    if (!walk.skipsNulls) walk.clear(parent, member, null, scope);
    return;
  }
  const isCurrent =
    content != null &&
    (key === undefined
      ? !isInstanceOf(type, given) || given === content
      : key === keyOfRow(type, baseOf(content)));
  if (key === undefined && isUnknown && scope.isAllowed && !isInstanceOf(type, given)) {
    return reportNotLoaded(walk.trail);
  }
  if (!isCurrent && isIgnored(walk, type, type, given, scope)) return;
  parent.write(member, rowFor(walk, type, isCurrent ? content : undefined, given, scope));
}

function mergeRows(
  walk: Merger,
  type: ListType,
  content: unknown,
  patch: unknown,
  scope: Scope,
  { isUnknown, replaces }: { isUnknown: boolean; replaces: boolean },
): ListDraft | undefined {
  const { item: model } = type;
  const { arrays = 'replace' } = walk.policy;
  const parts =
    patch instanceof PathPatch
      ? indexedParts(walk, type, patch)
      : walk.reader.itemsIn(patch)?.map((part, index): [number, unknown] => [index, part]);
  if (!parts || model.shape !== 'model') return walk.trail.mismatch(`an array for ${type.name}`, patch);
  const keepsOthers = patch instanceof PathPatch || (arrays !== 'replace' && !replaces);
  if (keepsOthers && isUnknown && !scope.isClosed) return reportNotLoaded(walk.trail);

  const draft =
    content instanceof ListDraft ? content : new ListDraft(type, Array.isArray(content) ? content : []);
  const rows = new RelatedRows(walk, model, draft.items, typeof arrays === 'object' ? arrays.by : undefined);
  const listed = new Set<number>();
  const loaded = draft.items.length;
  for (const [position, part] of parts) {
    const given = unwrapped(part);
    if (!isStruct(given)) {
      walk.trail.at(position, () => walk.trail.mismatch(`an object for ${model.name}`, given));
      continue;
    }
    const isAddressed = patch instanceof PathPatch && position < loaded;
    const found =
      rows.indexOf(given) ??
      (isAddressed && keyIn(walk, model, given) === undefined && !isInstanceOf(model, given)
        ? position
        : undefined);
    if (found === undefined && isIgnored(walk, type, model, given, scope)) continue;
    const index = found ?? (isAddressed ? position : draft.items.length);
    const current = found === undefined ? undefined : draft.items[found];
    rows.set(
      index,
      walk.trail.at(position, () => rowFor(walk, model, current, given, scope.enter(index))),
    );
    listed.add(index);
  }
  // The order of related rows is not stored, and a guarded relation keeps its own.
  const mayChange = mayPoint(type, scope);
  if (!keepsOthers && (mayChange || (listed.size < draft.items.length && !walk.editor.ignoresUnwritable))) {
    draft.items = [...listed].map((index) => draft.items[index]);
  }
  return content === undefined && !mayChange && walk.editor.ignoresUnwritable ? undefined : draft;
}

/** Puts a row at an index of a to-many relation. One that is there already is only edited. */
export function putRow(
  walk: Merger,
  draft: ListDraft,
  index: number,
  patch: unknown,
  scope: Scope,
  { inserts }: { inserts: boolean },
): void {
  const model = draft.container.item as ModelType;
  if (!isStruct(patch)) return walk.trail.mismatch(`an object for ${model.name}`, patch);
  const key = keyIn(walk, model, patch);
  const isNamed = (row: unknown): boolean => key !== undefined && keyOfRow(model, baseOf(row)) === key;
  const current = draft.items.find(isNamed) ?? draft.original.find(isNamed);
  const row = rowFor(walk, model, current, patch, scope);
  if (inserts) draft.insert(index, row);
  else draft.items[index] = row;
  draft.items = draft.items.filter((each, at) => at === index || !isNamed(each));
}

/** The rows of a to-many relation, by their keys and by the property that `arrays` names. */
class RelatedRows {
  private readonly indexes = new Map<unknown, number>();

  constructor(
    private readonly walk: Merger,
    private readonly model: ModelType,
    private readonly rows: unknown[],
    private readonly by: string | undefined,
  ) {
    rows.forEach((row, index) => this.set(index, row));
  }

  indexOf(patch: Dictionary): number | undefined {
    const { walk, model, indexes } = this;
    const name =
      keyIn(walk, model, patch) ??
      this.otherName(({ type, property }) => readKey(walk, type, patch, property));
    return indexes.get(patch) ?? indexes.get(name);
  }

  set(index: number, row: unknown): void {
    const [former, entity] = [baseOf(this.rows[index]), previewOf(row) as Dictionary | null];
    if (former !== baseOf(row)) this.indexes.delete(keyOfRow(this.model, former));
    this.rows[index] = row;
    for (const name of [
      baseOf(row),
      keyOfRow(this.model, entity),
      this.otherName(({ property }) => entity?.[property]),
    ]) {
      if (name !== undefined) this.indexes.set(name, index);
    }
  }

  private otherName(read: (field: Field) => unknown): string | undefined {
    const field = this.by === undefined ? undefined : this.model.byProperty.get(this.by);
    const value = field && read(field);
    return field && value != null ? `by ${fingerprintOfValue(field.type, value)}` : undefined;
  }
}

/** The row that a patch stands for: the loaded one, an entity that is given, a reference by key, or a new row. */
function rowFor(walk: Merger, model: ModelType, current: unknown, patch: Dictionary, scope: Scope): unknown {
  if (patch === current || (current === undefined && isInstanceOf(model, patch))) return patch;
  const visited = (walk.visited ??= new Set());
  const draft = isDraft(current)
    ? current
    : draftOf(containerOf(model, current) ?? model, current ?? newRow(walk, model, patch));
  if (current !== undefined && (visited.has(patch) || walk.trail.isInside(patch))) return current;
  visited.add(patch);
  walk.mergeInto(draft, patch, scope);
  return draft;
}

function newRow(walk: Merger, model: ModelType, patch: Dictionary): object {
  const row = model.target ? instantiate(model) : noteOrigin({}, { model });
  if (keyIn(walk, model, patch) === undefined) return row;
  const key = keyFieldsOf(model).map(({ type, property }) => [
    property,
    readKey(walk, type, patch, property),
  ]);
  return Object.assign(unload(model, row), Object.fromEntries(key) as Dictionary);
}

function keyIn(walk: Merger, model: ModelType, patch: Dictionary): string | undefined {
  return keyTextOf(model, ({ type, property }) =>
    isBlankKey(walk, partIn(patch, property)) ? undefined : readKey(walk, type, patch, property),
  );
}

const isBlankKey = ({ reader }: Merger, key: unknown): boolean =>
  key === null || key === CLEAR || (key === '' && reader.readsForms);

/** `{ id: null }`, as an empty select box gives, is a null for the relation. */
function namesNoRow(walk: Merger, model: ModelType, patch: Dictionary): boolean {
  const parts = partsOf(patch).filter(([, part]) => part !== undefined);
  return (
    parts.length > 0 &&
    parts.every(
      ([key, part]) => model.byProperty.get(key as string)?.column?.key && isBlankKey(walk, unwrapped(part)),
    )
  );
}

/** Under `unknown: 'ignore'`, pointing elsewhere is dropped where it may not be done, unless an allowed edit goes with it. */
function isIgnored(walk: Merger, relation: Type, model: ModelType, patch: Dictionary, scope: Scope): boolean {
  if (!walk.editor.ignoresUnwritable || mayPoint(relation, scope)) return false;
  const inner = relation.shape === 'list' ? scope.enter(-1) : scope;
  return partsOf(patch).every(
    ([key]) => inner.enter(String(key), model.byProperty.get(String(key))).isClosed,
  );
}

function mayBeStored({ container, base, mayLackColumns }: ObjectDraft): boolean {
  return mayLackColumns || (container.shape === 'model' && keyOfRow(container, base) !== undefined);
}
