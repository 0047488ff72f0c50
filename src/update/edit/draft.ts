import { port } from '../../schema/port';
import { keyFieldsOf } from '../../schema/rows';
import type { ContainerType, DictType, ListType, ModelType } from '../../schema/types';
import type { Dictionary } from '../../support/objects';
import { type Member, readMember } from './members';

/**
 * The edits that are planned for one container. Nothing is written to it until they are committed.
 * What a draft holds in a place is a value, or the draft of one.
 */
export type Draft = ObjectDraft | ListDraft;

export const isDraft = (content: unknown): content is Draft =>
  content instanceof ObjectDraft || content instanceof ListDraft;

/** The object that a draft is for. Any other value is passed on. */
export const baseOf = (content: unknown): unknown => (isDraft(content) ? content.base : content);

/** `mayLackColumns` says whether the container is part of an entity whose row may hold more than was loaded. */
export function draftOf(container: ContainerType, base: object, { mayLackColumns = false } = {}): Draft {
  if (container.shape === 'list') return new ListDraft(container, base);
  const isRow = container.shape === 'model' && container.isEntity;
  const lacksColumns = isRow
    ? port.isPartlyLoaded(base) || hasGeneratedKey(container, base as Dictionary)
    : mayLackColumns;
  return new ObjectDraft(container, base, lacksColumns);
}

const UNREAD = Symbol('unread');

/** One member's value before and after. The two are the same where a patch only repeats what is there. */
export class Change {
  after: unknown;
  private held: unknown;

  constructor(readonly member: Member) {
    // Reading a JSON column parses it, which replacing it does not need.
    this.held = member.field?.column?.role === 'json' ? UNREAD : readMember(member);
  }

  get wasRead(): boolean {
    return this.held !== UNREAD;
  }

  get before(): unknown {
    if (this.held !== UNREAD) return this.held;
    port.expectEdit(this.member.holder, this.member.key as string);
    return (this.held = readMember(this.member));
  }

  /** The draft that edits what was there, or a related row or an embedded, which are edited even if they are new. */
  get inner(): Draft | undefined {
    const { after, member, held } = this;
    const role = member.field?.column?.role;
    return isDraft(after) && (after.base === held || role === 'relation' || role === 'embedded')
      ? after
      : undefined;
  }
}

export class ObjectDraft {
  readonly changes = new Map<unknown, Change>();
  /** Set where the columns of an embedded are cleared, which its rules have no say in. */
  isCleared = false;
  /** The last member that was read. A getter may give another copy each time. */
  private lastRead: Change | undefined;

  constructor(
    readonly container: ModelType | DictType,
    readonly base: object,
    readonly mayLackColumns: boolean,
  ) {}

  read(member: Member): unknown {
    const change = this.changes.get(member.key);
    return change ? change.after : (this.lastRead = new Change(member)).before;
  }

  /** Plans to set a member, or to remove it when given `undefined`. */
  write(member: Member, content: unknown): void {
    let change = this.changes.get(member.key);
    if (!change) {
      change = this.lastRead?.member === member ? this.lastRead : new Change(member);
      this.changes.set(member.key, change);
    }
    change.after = content;
  }

  /** Whether a column may hold something that the entity does not. */
  lacks(member: Member, held: unknown): boolean {
    return held === undefined && this.mayLackColumns && member.field?.column !== undefined;
  }
}

export class ListDraft {
  readonly original: readonly unknown[];
  items: unknown[];
  /** Whether an item has been inserted or removed ahead of others. */
  hasShifted = false;

  constructor(
    readonly container: ListType,
    readonly base: object,
  ) {
    this.original = [...container.items(base)];
    this.items = [...this.original];
  }

  /** The items as the list will hold them. */
  get result(): unknown[] {
    return this.container.unordered ? [...new Set(this.items)] : this.items;
  }

  read({ key }: Member): unknown {
    return this.items[key as number];
  }

  write({ key }: Member, content: unknown): void {
    this.items[key as number] = content;
  }

  insert(index: number, item: unknown): void {
    if (this.container.unordered && this.items.includes(item)) return;
    this.hasShifted ||= index < this.items.length;
    this.items.splice(index, 0, item);
  }

  remove(index: number): void {
    this.items.splice(index, 1);
    this.hasShifted ||= index < this.items.length;
  }
}

/** The draft for what a member holds, which from now on stands in its place. */
export function openMember(parent: Draft, member: Member, container: ContainerType, content: unknown): Draft {
  const mayLackColumns =
    member.field?.column?.role === 'embedded' && parent instanceof ObjectDraft && parent.mayLackColumns;
  const draft = isDraft(content) ? content : draftOf(container, content as object, { mayLackColumns });
  parent.write(member, draft);
  return draft;
}

function hasGeneratedKey(model: ModelType, entity: Dictionary): boolean {
  return keyFieldsOf(model).some(
    ({ column, property }) => column?.key === 'generated' && entity[property] != null,
  );
}
