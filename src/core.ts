/**
 * Schemas, updates and copying. Nothing here loads TypeORM.
 * @packageDocumentation
 */
import { installToJson } from './codec/to-json';
import { hooks } from './schema/registry';

hooks.onModel = installToJson;

export {
  JsonConflictError,
  JsonError,
  JsonParseError,
  JsonValidationError,
  type JsonIssue,
} from './support/errors';
export type { Limits } from './support/limits';

export { JsonField, JsonIgnore, JsonModel } from './schema/decorators';
export { defineModel, fieldsOf, type FieldInfo } from './schema/define-model';
export {
  customType,
  enumOf,
  mapOf,
  oneOf,
  recordOf,
  setOf,
  type Infer,
  type JsonType,
  type TypeOf,
} from './schema/expressions';
export type { JsonFieldOptions, JsonModelOptions } from './schema/registry';
export type { StandardSchema } from './schema/standard-schema';
export type { Assumptions } from './schema/type-tree';

export { fromPlain, parseJson, stringifyJson, toPlain, validateJson } from './codec/convert';
export { toJsonSchema } from './codec/json-schema';
export type { FromPlainOptions } from './codec/plain-reader';
export type { ParseOptions } from './codec/stored-reader';

export { applyPatch, type ApplyPatchOptions, type JsonOperation } from './update/apply-patch';
export { diff, type JsonChange } from './update/diff';
export { merge, type MergeOptions } from './update/merge';
export type { Patch, Path } from './update/patch-types';
export { CLEAR } from './update/patch-values';
export { flatten, getPath, setPath } from './update/paths';

export { clone } from './copy/clone';
export { copy, createMapper } from './copy/mapper';
export type { Converter, CopyOptions, Mapper, MapperOptions } from './copy/options';
