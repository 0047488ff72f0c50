import { existsSync, readFileSync } from 'node:fs';
import { createRequire, register } from 'node:module';
import { dirname, extname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { DataSource } from 'typeorm';
import { messageOf } from '../support/errors';
import { type Dictionary, isObject } from '../support/objects';

/** Loads a user's file: TypeScript or JavaScript, CommonJS or ESM, by its extension and its nearest package.json. */
async function loadModule(file: string): Promise<unknown> {
  const path = resolve(file);
  if (!existsSync(path)) throw new Error(`There is no file ${path}`);
  const extension = extname(path);
  const isEsm =
    /^\.m[jt]s$/.test(extension) || (!/^\.c[jt]s$/.test(extension) && isInModulePackage(dirname(path)));
  const isStripped = extension.endsWith('ts') && (await enableTypeScript(path, { isEsm })) === 'stripped';
  try {
    return (isEsm ? await import(pathToFileURL(path).href) : createRequire(path)(path)) as unknown;
  } catch (cause) {
    if (!isStripped) throw cause;
    const remedy =
      'Node only strips types, so for decorators or imports without extensions install ts-node or tsx';
    throw new Error(`Loading ${path} failed: ${messageOf(cause)}. ${remedy}`, { cause });
  }
}

/** The function that a file exports as its default or under `name`, if a file is given. */
export async function loadFunction<F>(file: string | undefined, name: string): Promise<F | undefined> {
  if (file === undefined) return undefined;
  const exported = await loadModule(file);
  const found = isObject(exported) ? (exported[name] ?? exported.default) : exported;
  if (typeof found === 'function') return found as F;
  throw new Error(`${file} must export a function, as its default or as "${name}"`);
}

/** The one DataSource that a file exports, under any name and possibly as a promise. */
export async function loadDataSource(file: string): Promise<DataSource> {
  const exported = await loadModule(file);
  const candidates = await Promise.all([
    exported,
    ...(isDataSource(exported) ? [] : Object.values(exported as Dictionary)),
  ]);
  const [dataSource, ...others] = new Set(candidates.filter(isDataSource));
  if (!dataSource || others.length > 0) throw new Error(`${file} must export exactly one DataSource`);
  return dataSource;
}

function isDataSource(value: unknown): value is DataSource {
  return isObject(value) && value['@instanceof'] === Symbol.for('DataSource');
}

function isInModulePackage(folder: string): boolean {
  const manifest = join(folder, 'package.json');
  if (existsSync(manifest)) {
    return (JSON.parse(readFileSync(manifest, 'utf8')) as Dictionary).type === 'module';
  }
  return dirname(folder) !== folder && isInModulePackage(dirname(folder));
}

let isTypeScriptEnabled = false;

/** ts-node comes first, because it emits the decorator metadata that most entities rely on. */
async function enableTypeScript(
  path: string,
  { isEsm }: { isEsm: boolean },
): Promise<'compiled' | 'stripped'> {
  const load = createRequire(path);
  const isPreloaded = /\b(?:tsx|ts-node)\b/.test([...process.execArgv, process.env.NODE_OPTIONS].join(' '));
  const isBuiltIn = 'bun' in process.versions;
  if (isTypeScriptEnabled || isPreloaded || isBuiltIn || Symbol.for('ts-node.register.instance') in process) {
    return 'compiled';
  }

  const has = (name: string): boolean =>
    load.resolve.paths(name)?.some((folder) => existsSync(join(folder, name))) ?? false;
  // TypeScript 7 has none of the API that ts-node calls.
  if (has('ts-node') && has('typescript') && 'sys' in (load('typescript') as object)) {
    process.env.TS_NODE_TRANSPILE_ONLY ??= 'true';
    if (isEsm) register('ts-node/esm', pathToFileURL(path));
    else load('ts-node/register');
  } else if (has('tsx')) {
    await import(pathToFileURL(load.resolve('tsx')).href);
  } else if (Reflect.get(process.features, 'typescript')) return 'stripped';
  else {
    throw new Error(
      `Loading ${path} needs tsx, or ts-node with TypeScript 6 or earlier. Install one, or pass the compiled JavaScript file`,
    );
  }
  isTypeScriptEnabled = true;
  return 'compiled';
}
