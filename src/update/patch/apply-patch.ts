import { plainJsonOf } from '../../codec/convert';
import { ANYTHING, UNTYPED } from '../../schema/containers';
import type { DictType, ListType, ModelType, Type } from '../../schema/types';
import { containerOf } from '../../schema/values';
import type { Limits } from '../../support/limits';
import { type Dictionary, isObject } from '../../support/objects';
import { parsePointer, type Segment } from '../../support/path';
import type { Trail } from '../../support/trail';
import { plainForm, sameValue } from '../compare/equality';
import type { Editor } from '../edit/editor';
import { entriesOf, type Member, memberOf, readMember } from '../edit/members';
import { Scope, type ScopeOptions } from '../edit/scope';
import type { PathFilter } from '../merge/merge';
import { Merger } from '../merge/merger';

/** An RFC 6902 operation. Values may be plain or rich. */
export interface JsonOperation {
  op: 'add' | 'remove' | 'replace' | 'move' | 'copy' | 'test';
  path: string;
  value?: unknown;
  from?: string;
}

/** Options of `applyPatch`. */
export interface ApplyPatchOptions<
  T = unknown,
  Only extends string = string,
  Except extends string = string,
> extends PathFilter<T, Only, Except> {
  /** Run class-validator's rules on what was touched. Default true. */
  validate?: boolean;
  limits?: Limits;
}

/**
 * Applies a JSON Patch in place, all or nothing, guarding the same columns as `merge`.
 * Use the result if the patch may replace a schemaless document as a whole.
 * @throws JsonValidationError
 */
export function applyPatch<T, Only extends string = string, Except extends string = string>(
  target: T,
  operations: readonly JsonOperation[],
  options?: ApplyPatchOptions<T, Only, Except>,
): T;
export function applyPatch(target: unknown, operations: unknown, options: ApplyPatchOptions = {}): unknown {
  return new Patcher(target, options).run(operations);
}

type Found = { type: Type; value: unknown };
type Visit = (member: Member, scope: Scope) => void;

class Patcher {
  private readonly merger: Merger;
  private readonly editor: Editor;
  private readonly trail: Trail;
  /** The bytes that `copy` may still add. Each copy can double a document. */
  private copyBudget: number;
  private readonly scope: Scope;
  /** Like `scope`, but protected columns may be read. */
  private readonly readScope: Scope;

  constructor(
    private root: unknown,
    options: ApplyPatchOptions & ScopeOptions,
  ) {
    this.merger = new Merger({ ...options, nulls: 'set' });
    this.editor = this.merger.editor;
    this.trail = this.merger.trail;
    this.copyBudget = this.trail.limits.maxBytes;
    const type = containerOf(ANYTHING, root) ?? ANYTHING;
    this.scope = Scope.of(type, options);
    this.readScope = Scope.of(type, { except: options.except });
  }

  run(operations: unknown): unknown {
    return this.editor.transact(containerOf(ANYTHING, this.root), () => {
      if (!Array.isArray(operations)) return this.trail.mismatch('an array of operations', operations);
      // Later operations build on earlier ones, so the first failure ends the patch.
      for (const operation of operations) if (this.trail.issues.length === 0) this.apply(operation);
      return this.root;
    });
  }

  private apply(operation: unknown): void {
    const { op, path, from, value }: Dictionary = isObject(operation) ? operation : {};
    const [steps, source] = [parsePointer(path), parsePointer(from)];
    if (!steps) return this.trail.report('operation', 'an operation needs a "path" that is a JSON Pointer');

    if (op === 'remove') return this.remove(steps);
    if (op === 'add' || op === 'replace' || op === 'test') {
      if (value === undefined) return this.trail.report('operation', `"${op}" needs a "value"`);
      return op === 'test'
        ? this.test(steps, value)
        : this.put(steps, op, (type) => this.buildWhole(type, value));
    }
    if (op !== 'move' && op !== 'copy') {
      return this.trail.report('operation', '"op" is none of the six in RFC 6902');
    }
    if (!source) return this.trail.report('operation', `"${op}" needs a "from" that is a JSON Pointer`);
    const found = this.find(source);
    if (found) this.transfer(op, source, steps, found);
  }

  private transfer(op: 'move' | 'copy', source: Segment[], steps: Segment[], found: Found): void {
    if (op === 'move' && source.every((step, index) => step === steps[index])) {
      if (source.length < steps.length) this.trail.report('operation', 'a value cannot be moved into itself');
      return;
    }
    const plain = plainJsonOf(found.type, found.value, this.trail.limits);
    if (op === 'move') this.remove(source);
    else if ((this.copyBudget -= JSON.stringify(plain).length) < 0) {
      this.trail.abort('limit', 'the copies pass limits.maxBytes');
    }
    // Between places of one type the rich value is used, which keeps its hidden unknown keys.
    this.put(steps, 'add', (type) => {
      if (type !== found.type) return this.buildWhole(type, plain);
      return op === 'move' ? found.value : this.buildWhole(type, found.value);
    });
  }

  private test(steps: Segment[], expected: unknown): void {
    const found = this.find(steps);
    if (!found) return;
    const type = found.type.shape === 'any' ? UNTYPED : found.type;
    const { writer, comparer } = plainForm();
    const actual = writer.writeOrThrow(found.type, found.value);
    if (comparer.same(type, actual, writer.writeOrThrow(ANYTHING, expected))) return;
    this.trail.path.push(...steps);
    this.trail.report('test-failed', 'the value is not the one that the patch tests for');
  }

  private find(steps: Segment[]): Found | undefined {
    // Reading an excepted path would let `copy` and `test` leak it.
    if (!steps.reduce((scope, step) => scope.enter(step), this.readScope).isOpen) {
      this.trail.path.push(...steps);
      const message = 'this may not be read here, since `except` covers it or a part of it';
      return this.trail.report('forbidden', message);
    }
    let found: Found = { type: ANYTHING, value: this.root };
    for (const [depth, step] of steps.entries()) {
      const container = containerOf(found.type, found.value);
      const member = container && memberOf(container, found.value as object, step);
      const isTag = container?.shape === 'model' && container.tag?.key === step;
      const value = isTag ? container.tag?.value : member && readMember(member);
      if (value === undefined) {
        this.trail.path.push(...steps.slice(0, depth));
        return this.reportMissing(step);
      }
      found = { type: member?.type ?? UNTYPED, value };
    }
    return found;
  }

  private put(steps: Segment[], op: 'add' | 'replace', make: (type: Type) => unknown): void {
    if (steps.length === 0) return this.replaceRoot(make);
    this.descend(steps, (member, scope) => {
      const { container, holder, key, type } = member;
      const inserts = op === 'add' && container.shape === 'list';
      const isMissing = inserts
        ? (key as number) > container.items(holder).length
        : op === 'replace' && readMember(member) === undefined;
      if (isMissing) return this.reportMissing();
      const value = make(type);
      if (this.trail.issues.length > 0) return;
      if (!inserts) return this.editor.replace(member, value, scope);
      if (!scope.permits(type, undefined, value)) return this.editor.forbid();
      this.editor.log.editList(container, holder, (items) => items.splice(key as number, 0, value));
    });
  }

  private remove(steps: Segment[]): void {
    if (steps.length === 0) return this.trail.report('operation', 'the whole document cannot be removed');
    this.descend(steps, (member, scope) => {
      const { container, holder, key, type } = member;
      if (readMember(member) === undefined) return this.reportMissing();
      if (container.shape !== 'list') return this.editor.replace(member, undefined, scope);
      if (scope.isClosed || !scope.permits(type, readMember(member), undefined)) return this.editor.forbid();
      this.editor.log.editList(container, holder, (items) => items.splice(key as number, 1));
    });
  }

  /** The target keeps its identity where the new value is of its kind. */
  private replaceRoot(make: (type: Type) => unknown): void {
    const container = containerOf(ANYTHING, this.root);
    const value = make(container?.shape === 'model' ? container : ANYTHING);
    if (this.trail.issues.length > 0) return;
    if (container && container === containerOf(ANYTHING, value)) {
      return this.refillRoot(container, value as object);
    }
    if (container?.shape === 'model') return this.trail.mismatch(`an object for ${container.name}`, value);
    if (this.scope.isOpen) this.root = value;
    else this.editor.forbid();
  }

  /** Replaces the root's contents. A new shape whose indexes shift must be handled here, in `put` and in `remove`. */
  private refillRoot(container: ListType | DictType | ModelType, value: object): void {
    const root = this.root as object;
    if (container.shape === 'list') {
      if (!this.scope.permits(container, root, value)) return this.editor.forbid();
      return this.editor.log.refill(container, root, container.items(value));
    }
    const parts = new Map([
      ...entriesOf(container, root).map(([key]) => [key, undefined] as const),
      ...entriesOf(container, value),
    ]);
    for (const [key, part] of parts) {
      this.descend([key], (member, scope) => {
        if (!sameValue(member.type, readMember(member), part)) this.editor.replace(member, part, scope);
      });
    }
  }

  private descend(
    steps: Segment[],
    visit: Visit,
    type: Type = ANYTHING,
    value = this.root,
    scope = this.scope,
  ): void {
    const [step = '', ...rest] = steps;
    const container = containerOf(type, value);
    if (!container) return this.reportMissing(step);
    const holder = value as object;
    if (container.shape === 'model' && step === container.tag?.key) {
      return this.trail.report('type', 'the tag cannot change alone; replace the whole object', step);
    }
    const isEnd = step === '-' && container.shape === 'list';
    const member = memberOf(container, holder, isEnd ? container.items(holder).length : step);
    if (!member && container.shape === 'model') return this.editor.reader.reportUnknown(container.name, step);
    if (!member) return this.reportMissing(step);

    const inner = scope.enter(member.segment, member.field);
    this.editor.at(member, () => {
      if (rest.length === 0) visit(member, inner);
      else this.descend(rest, visit, member.type, readMember(member) ?? null, inner);
    });
  }

  private buildWhole(type: Type, value: unknown): unknown {
    return type.shape === 'any'
      ? this.editor.reader.read(type, value)
      : this.merger.build(type, value, Scope.UNGUARDED);
  }

  private reportMissing(step?: Segment): undefined {
    return this.trail.report('missing', 'the patch points at a place that does not exist', step);
  }
}
