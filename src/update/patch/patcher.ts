import { plainJsonOf } from '../../codec/convert';
import { ANYTHING, HELD, UNTYPED } from '../../schema/containers';
import type { Type } from '../../schema/types';
import { containerOf, hasColumns } from '../../schema/values';
import { tooDeep } from '../../support/limits';
import { type Dictionary, isMap, isObject, isStruct } from '../../support/objects';
import { parsePointer, type Segment } from '../../support/path';
import type { Trail } from '../../support/trail';
import { plainForm } from '../compare/equality';
import { type Draft, isDraft, ListDraft, ObjectDraft, openMember } from '../edit/draft';
import { Editor } from '../edit/editor';
import { isInherited, type Member, memberOf } from '../edit/members';
import { previewOf } from '../edit/preview';
import { reportForbidden, reportInherited, reportMissing, reportNotLoaded } from '../edit/refusals';
import { Scope } from '../edit/scope';
import { replaceContents } from '../merge/merge-embeddeds';
import { replaceItems } from '../merge/merge-lists';
import { putRow } from '../merge/merge-relations';
import { Merger } from '../merge/merger';
import { typeHeldBy } from '../merge/patch-shapes';
import { Ready, Whole } from '../merge/patch-values';
import type { ApplyPatchOptions } from './apply-patch';
import { type Transfer, wouldLoseDigits } from './long-numbers';
import { PatchSource, type Pointee } from './patch-source';

type Visit = (draft: Draft, member: Member, scope: Scope) => void;

/** Turns JSON Patch operations into a draft. Each one sees what those before it have planned. */
export class Patcher {
  private readonly editor: Editor;
  private readonly merger: Merger;
  private readonly scope: Scope;
  private readonly source: PatchSource;

  constructor(
    private target: unknown,
    private readonly options: ApplyPatchOptions,
  ) {
    const { validate, limits } = options;
    this.editor = new Editor(target, { validate, limits });
    this.merger = new Merger(this.editor, { nulls: 'set', limits });
    const type = this.editor.root?.container ?? ANYTHING;
    this.scope = Scope.of(type, options);
    this.source = new PatchSource(this.trail, type, options);
  }

  private get trail(): Trail {
    return this.editor.trail;
  }

  run(operations: unknown): unknown {
    if (!Array.isArray(operations)) this.trail.mismatch('an array of operations', operations);
    // Later operations build on earlier ones, so the first failure ends the patch.
    else for (const operation of operations) if (this.trail.issues.length === 0) this.apply(operation);
    this.editor.finish(this.scope);
    return this.target;
  }

  private apply(operation: unknown): void {
    const { op, path, from, value }: Dictionary = isObject(operation) ? operation : {};
    const [steps, source] = [this.stepsOf(path), this.stepsOf(from)];
    if (!steps) return this.trail.report('operation', 'an operation needs a "path" that is a JSON Pointer');
    if (op === 'remove') return this.remove(steps);
    if (op === 'add' || op === 'replace' || op === 'test') {
      if (value === undefined) return this.trail.report('operation', `"${op}" needs a "value"`);
      return op === 'test' ? this.test(steps, value) : this.put(steps, op, () => new Whole(value));
    }
    if (op !== 'move' && op !== 'copy') {
      return this.trail.report('operation', '"op" is none of the six in RFC 6902');
    }
    if (!source) return this.trail.report('operation', `"${op}" needs a "from" that is a JSON Pointer`);
    const found = this.source.find(this.editor.root ?? this.target, source, op);
    if (found) this.transfer({ op, from: source, to: steps }, found);
  }

  private stepsOf(pointer: unknown): Segment[] | undefined {
    const { limits } = this.trail;
    this.editor.reader.budget.take(pointer);
    const steps = parsePointer(pointer);
    if (steps && steps.length > limits.maxDepth) this.trail.abort('limit', tooDeep(limits));
    return steps;
  }

  private transfer(transfer: Transfer, found: Pointee): void {
    const { op, from: source, to: steps } = transfer;
    if (op === 'move' && source.every((step, index) => step === steps[index])) {
      if (source.length < steps.length) this.trail.report('operation', 'a value cannot be moved into itself');
      return;
    }
    const { reader } = this.editor;
    const value = previewOf(found.content);
    const isKept = op === 'move' && (source.length >= steps.length || !isObject(value));
    // A move that leads deeper is walked like a copy, since it may pass the limit of depth.
    if (!isKept) reader.budget.invent(value);
    if (op === 'move') this.remove(source);
    // Between places of one type the rich value is used, which keeps its hidden unknown keys.
    this.put(steps, 'add', (type) => {
      const goesAsJson = type !== found.type || holdsRows(type);
      if ((goesAsJson || !isObject(value)) && wouldLoseDigits(transfer, found)) {
        this.trail.report('precision', `this "${op}" would round a number that a double cannot hold`);
      }
      if (goesAsJson) return new Whole(plainJsonOf(found.type, value, this.trail.limits));
      const copy = isKept ? undefined : reader.copyOf(type, value);
      return new Ready(op === 'move' ? found.content : copy);
    });
  }

  private test(steps: Segment[], expected: unknown): void {
    const found = this.source.find(this.editor.root ?? this.target, steps, 'test');
    if (!found) return;
    const type = found.type.shape === 'any' ? UNTYPED : found.type;
    const { writer, comparer } = plainForm(this.options.limits);
    const wanted = writer.writeOrThrow(ANYTHING, expected);
    this.editor.reader.budget.takeBytes(writer.size);
    writer.size = 0;
    if (comparer.same(type, writer.writeOrThrow(found.type, previewOf(found.content)), wanted)) return;
    this.trail.at(steps, () =>
      this.trail.report('test-failed', 'the value is not the one that the patch tests for'),
    );
  }

  private put(steps: Segment[], op: 'add' | 'replace', patchFor: (type: Type) => Whole): void {
    if (steps.length === 0) return this.replaceRoot(patchFor(ANYTHING));
    this.descend(steps, (draft, member, scope) => {
      const inserts = op === 'add' && draft instanceof ListDraft;
      const index = member.key as number;
      const isMissing = inserts
        ? index > draft.items.length
        : op === 'replace' && draft.read(member) === undefined;
      if (isMissing) return reportMissing(this.trail);
      if (inserts && draft.container.tuple) return this.refuseShift(draft);
      const patch = patchFor(member.type);
      if (draft instanceof ListDraft && member.type.shape === 'model' && member.type.isEntity) {
        return putRow(this.merger, draft, index, patch.value, scope, { inserts });
      }
      if (inserts) draft.insert(index, this.merger.build(member.type, patch, scope));
      else if (patch instanceof Ready && patch.value !== null) draft.write(member, patch.value);
      else this.merger.mergeMember(draft, member, patch, scope);
    });
  }

  private remove(steps: Segment[]): void {
    if (steps.length === 0) return this.trail.report('operation', 'the whole document cannot be removed');
    this.descend(steps, (draft, member, scope) => {
      if (draft.read(member) === undefined) reportMissing(this.trail);
      else if (draft instanceof ListDraft && draft.container.tuple) this.refuseShift(draft);
      else if (draft instanceof ListDraft) draft.remove(member.key as number);
      else if (member.field?.column?.role === 'embedded') this.merger.clear(draft, member, undefined, scope);
      else draft.write(member, undefined);
    });
  }

  private refuseShift({ container }: ListDraft): void {
    this.trail.report('type', `an item of ${container.name} can only be replaced`);
  }

  /** The target keeps its identity where the new value is of its kind. */
  private replaceRoot(patch: Whole): void {
    const { root } = this.editor;
    const value = previewOf(patch.value);
    if (root instanceof ListDraft && root.container.is(value)) {
      return replaceItems(this.merger, root, value, this.scope);
    }
    if (root instanceof ObjectDraft && (isStruct(value) || isMap(value))) {
      return replaceContents(this.merger, root, value, this.scope);
    }
    if (root?.container.shape === 'model') {
      return this.trail.mismatch(`an object for ${root.container.name}`, value);
    }
    if (!this.scope.isOpen) return reportForbidden(this.trail);
    this.target = this.editor.reader.read(ANYTHING, value);
    this.editor.startOver(this.target);
  }

  private descend(
    [step = '', ...rest]: Segment[],
    visit: Visit,
    draft = this.editor.root,
    scope = this.scope,
  ): void {
    if (!draft) return reportMissing(this.trail, step);
    const { container, base } = draft;
    if (container.shape === 'model' && step === container.tag?.key) {
      return this.trail.report('type', 'the tag cannot change alone; replace the whole object', step);
    }
    const member = memberOf(
      container,
      base,
      step === '-' && draft instanceof ListDraft ? draft.items.length : step,
    );
    if (!member && container.shape === 'model') return this.editor.reader.reportUnknown(container.name, step);
    if (!member) return reportMissing(this.trail, step);

    const inner = scope.enter(member.segment, member.field);
    this.trail.at(member.segment, () => {
      if (rest.length === 0) return visit(draft, member, inner);
      const content = draft.read(member);
      if (draft instanceof ObjectDraft && draft.lacks(member, content)) return reportNotLoaded(this.trail);
      const isHeld = member.type === HELD && !isDraft(content) && isObject(content);
      const part = isDraft(content)
        ? content.container
        : containerOf(isHeld ? typeHeldBy(content, { coerces: false }) : member.type, content);
      if (!part) return reportMissing(this.trail, rest[0]);
      if (isInherited(member)) return reportInherited(this.trail);
      this.descend(rest, visit, openMember(draft, member, part, content), inner);
    });
  }
}

function holdsRows(type: Type): boolean {
  const row = type.shape === 'list' ? type.item : type;
  return row.shape === 'model' && hasColumns(row);
}
