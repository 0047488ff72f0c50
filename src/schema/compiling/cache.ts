import { type Class, lineageOf } from '../../support/objects';
import type { ModelType } from '../types';

/** All that has been compiled. It is dropped whole when a class in it gets a new declaration. */
let compiled = emptyCache();
/** The classes that the running compilation has started on. */
let inProgress: Class[] | undefined;

function emptyCache(): { models: WeakMap<Class, ModelType>; sources: WeakSet<Class>; isStale?: boolean } {
  return { models: new WeakMap(), sources: new WeakSet() };
}

/** A class's model. `build` registers it before it compiles the fields, which lets them refer back to it. */
export function cachedModel(
  target: Class,
  build: (target: Class, register: (model: ModelType) => void) => ModelType,
): ModelType {
  const known = compiled.models.get(target);
  if (known) return known;

  const isOutermost = !inProgress;
  const started = (inProgress ??= []);
  try {
    return build(target, (model) => {
      compiled.models.set(target, model);
      started.push(target);
      for (const source of lineageOf(target)) compiled.sources.add(source);
    });
  } catch (error) {
    for (const unfinished of started) compiled.models.delete(unfinished);
    throw error;
  } finally {
    if (isOutermost) inProgress = undefined;
    dropIfStale();
  }
}

/** Any model may contain the class or extend it, so all are compiled again. */
export function noteDeclarationOf(target: Class): void {
  if (!compiled.sources.has(target)) return;
  // A field's `() => defineModel(…)` declares during a compilation, whose half-built models must stay until it ends.
  compiled.models.delete(target);
  compiled.isStale = true;
  dropIfStale();
}

function dropIfStale(): void {
  if (compiled.isStale && !inProgress) compiled = emptyCache();
}

/** Like `once`, for what is derived from compiled types. It is computed again after a declaration has changed. */
export function untilRedeclared<V>(compute: () => V): () => V {
  let result: { value: V; from: object } | undefined;
  return () => {
    if (result?.from === compiled) return result.value;
    const from = compiled;
    const value = compute();
    // Inside a compilation that may yet fail, the value could point at a half-built model.
    if (!inProgress) result = { value, from };
    return value;
  };
}
