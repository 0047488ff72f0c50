import { ANYTHING, UNTYPED } from '../../schema/containers';
import { fieldsByProperty } from '../../schema/steps';
import type { Field, Type } from '../../schema/types';
import { containerOf } from '../../schema/values';
import type { Segment } from '../../support/path';
import type { Trail } from '../../support/trail';
import { baseOf, isDraft, ListDraft } from '../edit/draft';
import { memberOf, readMember } from '../edit/members';
import { reportMissing } from '../edit/refusals';
import { Scope } from '../edit/scope';
import type { ApplyPatchOptions } from './apply-patch';

/** What a pointer leads to: a value, or the draft of one. */
export interface Pointee {
  type: Type;
  content: unknown;
  /** The object or list that it is in. */
  holder?: object;
  /** The value of its column, or else the target, and how many steps of the pointer lead there. */
  document?: { value: unknown; depth: number };
}

/** Finds what `copy`, `move` and `test` read. Any of them could show a client what it may not see. */
export class PatchSource {
  private readonly scope: Scope;
  private readonly notExcepted: Scope;

  constructor(
    private readonly trail: Trail,
    type: Type,
    { only, except, readable }: ApplyPatchOptions,
  ) {
    this.scope = Scope.of(type, { only, except }, fieldsByProperty, readable);
    this.notExcepted = Scope.of(type, { except });
  }

  find(root: unknown, steps: Segment[], op: 'copy' | 'move' | 'test'): Pointee | undefined {
    const opens = (scope: Scope): boolean => steps.reduce((outer, step) => outer.enter(step), scope).isOpen;
    const isReadable = opens(this.scope);
    const refuse = (): undefined =>
      this.trail.at(steps, () =>
        this.trail.report(
          'forbidden',
          'this may not be read here; to allow it, name all of it in `only` or `readable` and none in `except`',
        ),
      );
    if (!isReadable && (op !== 'test' || !opens(this.notExcepted))) return refuse();

    let found: Pointee = { type: ANYTHING, content: root, document: { value: baseOf(root), depth: 0 } };
    let [scope, field]: [Scope, Field | undefined] = [this.scope, undefined];
    for (const [depth, step] of steps.entries()) {
      const { content } = found;
      // After a shift, an index that may be read can hold an item that may not.
      if (content instanceof ListDraft && content.hasShifted && scope.namesIndexes) return refuse();
      const next = stepFrom(found, step);
      if (!next) {
        return isReadable
          ? this.trail.at(steps.slice(0, depth), () => reportMissing(this.trail, step))
          : refuse();
      }
      const document = next.field?.column
        ? { value: baseOf(next.content), depth: depth + 1 }
        : found.document;
      found = { type: next.type, content: next.content, holder: baseOf(content) as object, document };
      [scope, field] = [scope.enter(step), next.field];
    }
    // A client tests a row's key or version to make its patch conditional.
    return isReadable || field?.column?.key || field?.column?.isVersion ? found : refuse();
  }
}

function stepFrom({ type, content }: Pointee, step: Segment): (Pointee & { field?: Field }) | undefined {
  const container = isDraft(content) ? content.container : containerOf(type, content);
  if (container?.shape === 'model' && container.tag?.key === step) {
    return { type: UNTYPED, content: container.tag.value };
  }
  const member = container && memberOf(container, baseOf(content) as object, step);
  const part = member && (isDraft(content) ? content.read(member) : readMember(member));
  return member && part !== undefined ? { type: member.type, content: part, field: member.field } : undefined;
}
