import { badPath } from './errors';

/** One step of a path. A number is an index, or a key that looks like one. */
export type Segment = string | number;

const BARE_KEY = /^[\p{L}_$][\p{L}\p{N}_$-]*$/u;
const INDEX = /^(?:0|[1-9]\d{0,14})$/;
const STEP = /(?:^|(?<=.)\.)([^.[\]()]+)|\[(\d+|\*)\]|\[("(?:[^"\\]|\\.)*")\]|\['([^']*)'\]|\(([^)]*)\)/sy;

/** Writes segments as `a.b[0]["odd.key"]`, which `parsePath` reads back. */
export function formatPath(segments: readonly Segment[]): string {
  let path = '';
  for (const segment of segments) {
    if (typeof segment === 'number') path += `[${segment}]`;
    else if (BARE_KEY.test(segment)) path += path ? `.${segment}` : segment;
    else path += `[${JSON.stringify(segment)}]`;
  }
  return path;
}

/** Reads `a.b[0].c`, `a.b.0.c`, `map["key.with.dots"]` and `map(key)`. */
export function parsePath(path: string): Segment[] {
  const segments: Segment[] = [];
  for (let position = 0; position < path.length; position = STEP.lastIndex) {
    STEP.lastIndex = position;
    const [, name, index, doubleQuoted, singleQuoted, mapped] = STEP.exec(path) ?? [];
    const bare = name ?? index;
    const segment = bare === undefined ? (unquote(doubleQuoted) ?? singleQuoted ?? mapped) : asSegment(bare);
    if (segment === undefined) {
      const message = `not a path from character ${position + 1} on; write a.b[0].c or map["odd.key"]`;
      throw badPath(path, message);
    }
    segments.push(segment);
  }
  return segments;
}

export function asSegment(key: string): Segment {
  return INDEX.test(key) ? Number(key) : key;
}

/** Writes an RFC 6901 JSON Pointer. */
export function formatPointer(segments: readonly Segment[]): string {
  return segments
    .map((segment) => `/${String(segment).replaceAll('~', '~0').replaceAll('/', '~1')}`)
    .join('');
}

export function parsePointer(pointer: unknown): Segment[] | undefined {
  if (typeof pointer !== 'string' || /^[^/]|~(?![01])/.test(pointer)) return undefined;
  const [, ...tokens] = pointer.split('/');
  return tokens.map((token) => asSegment(token.replaceAll('~1', '/').replaceAll('~0', '~')));
}

function unquote(quoted: string | undefined): string | undefined {
  try {
    return quoted && (JSON.parse(quoted) as string);
  } catch {
    return undefined;
  }
}

/** Whether one formatted path is the other, or leads into it. */
export function isWithin(path: string, parent: string): boolean {
  return parent === '' || (path.startsWith(parent) && /^[.[]?$/.test(path.charAt(parent.length)));
}
