import { NodeBuffer } from './bytes';

/** One thing that is wrong, and where. */
export interface JsonIssue {
  /** The place inside the value, such as `addresses[2].city`. Empty for the value itself. */
  path: string;
  /** A stable identifier: `type`, `syntax`, …, or the name of a class-validator rule. */
  code: string;
  /** What was expected and how to mend it. It never quotes a stored value. */
  message: string;
}

/** The row and column that an error is about. */
export interface Whereabouts {
  entity?: string;
  property?: string;
  id?: unknown;
}

const ISSUES_IN_MESSAGE = 10;

/** The base of every error that this package's functions throw. Thrown as such for a mistake in a schema, query or option. */
export class JsonError extends Error {
  override name = 'JsonError';
  /** Everything that was found wrong. */
  readonly issues: JsonIssue[];
  /** The name of the entity, when the error is about one. */
  declare readonly entity?: string;
  /** The JSON column's property, when the error is about one. */
  declare readonly property?: string;
  /** The row's primary key, when it is known. */
  declare readonly id?: unknown;

  constructor(issues: JsonIssue[], whereabouts: Whereabouts = {}, options?: { cause?: unknown }) {
    super(summarise(issues, whereabouts), options?.cause === undefined ? undefined : options);
    this.issues = issues;
    Object.assign(this, whereabouts);
  }
}

/** Stored text cannot be read as its type. */
export class JsonParseError extends JsonError {
  override name = 'JsonParseError';
}

/** A value or patch has the wrong shape or breaks a rule. Nothing was written or changed. */
export class JsonValidationError extends JsonError {
  override name = 'JsonValidationError';
}

/** Another writer changed the document in a way that this save cannot be combined with. */
export class JsonConflictError extends JsonError {
  override name = 'JsonConflictError';
}

/** An error about stored text as a whole. */
export function unreadable(code: string, message: string, cause?: unknown): JsonParseError {
  return new JsonParseError([{ path: '', code, message }], {}, { cause });
}

/** An error about a path that a caller has written. */
export function badPath(path: string, message: string, code = 'path'): JsonValidationError {
  return new JsonValidationError([{ path, code, message }]);
}

/** A conflict at some places in a document, or with all of it. */
export function conflict(message: string, paths: string[] = [], cause?: unknown): JsonConflictError {
  const issues = (paths.length > 0 ? paths : ['']).map((path) => ({ path, code: 'conflict', message }));
  return new JsonConflictError(issues, {}, { cause });
}

/** An error for a mistake in the calling code, as opposed to one in the data. */
export function misuse(code: string, message: string, whereabouts?: Whereabouts, path = ''): JsonError {
  return new JsonError([{ path, code, message }], whereabouts);
}

/** Runs `work`, and names the row and column in any error of ours that it throws. */
export function locating<T>(whereabouts: () => Whereabouts, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof JsonError ? locate(error, whereabouts()) : error;
  }
}

export function locate<E extends JsonError>(error: E, whereabouts: Whereabouts): E {
  const SameKind = error.constructor as new (...args: ConstructorParameters<typeof JsonError>) => E;
  return new SameKind(error.issues, whereabouts, { cause: error.cause });
}

export function messageOf(error: unknown): string {
  return String((error as Partial<Error> | null | undefined)?.message ?? error);
}

function summarise(issues: JsonIssue[], { entity, property, id }: Whereabouts): string {
  const lines = issues
    .slice(0, ISSUES_IN_MESSAGE)
    .map(({ path, message }) => (path ? `${path}: ${message}` : message));
  if (issues.length > lines.length) lines.push(`and ${issues.length - lines.length} more`);

  const subject = [entity, property].filter(Boolean).join('.') + (id == null ? '' : ` (id ${showId(id)})`);
  if (lines.length === 1) return subject ? `${subject}: ${lines[0]}` : `${lines[0]}`;
  return [`${subject ? `${subject}: ` : ''}${issues.length} issues`, ...lines].join('\n  - ');
}

function showId(id: unknown): string {
  if (NodeBuffer?.isBuffer(id)) return id.toString('hex');
  if (typeof id === 'string' || typeof id === 'bigint') return String(id);
  return JSON.stringify(id, (_key, part: unknown) => (typeof part === 'bigint' ? String(part) : part));
}

const MAX_ISSUES = 1000;
const MAX_ISSUE_CHARACTERS = 250_000;

/** Whether a walk should give up, so that the issues of a huge bad document cannot exhaust the heap. */
export function areTooMany(issues: readonly JsonIssue[]): boolean {
  const characters = issues.reduce((sum, { path, message }) => sum + path.length + message.length, 0);
  return issues.length >= MAX_ISSUES || characters > MAX_ISSUE_CHARACTERS;
}

/** What `read` gives, or `undefined` if it meets stored text that cannot be read. */
export function ifReadable<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof JsonParseError) return undefined;
    throw error;
  }
}
