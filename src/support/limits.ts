import { utf8Length } from './bytes';

/** Bounds on what is read and written, so that hostile or runaway input fails early. */
export interface Limits {
  /** The size of a document's text in UTF-8. Default 64 MiB. */
  maxBytes?: number;
  /** The levels of nesting. Default 256. */
  maxDepth?: number;
  /** How far past an array's end a path may point. Default 1,000. */
  maxIndexGap?: number;
}

const DEFAULT_LIMITS: Required<Limits> = { maxBytes: 64 * 1024 * 1024, maxDepth: 256, maxIndexGap: 1000 };

/** For values of the program's own. Limits are enforced where one is read or stored, and may have been raised there. */
export const NO_SIZE_LIMIT: Limits = { maxBytes: Infinity };
export const NO_LIMITS: Limits = { ...NO_SIZE_LIMIT, maxDepth: Infinity };

export function withDefaultLimits(limits?: Limits): Required<Limits> {
  if (!limits) return DEFAULT_LIMITS;
  return {
    maxBytes: limits.maxBytes ?? DEFAULT_LIMITS.maxBytes,
    maxDepth: limits.maxDepth ?? DEFAULT_LIMITS.maxDepth,
    maxIndexGap: limits.maxIndexGap ?? DEFAULT_LIMITS.maxIndexGap,
  };
}

export function exceedsBytes(text: string, maxBytes: number): boolean {
  // A UTF-16 unit takes one to three bytes, so the length alone usually settles it.
  return text.length > maxBytes || (text.length * 3 > maxBytes && utf8Length(text) > maxBytes);
}

export const tooLarge = ({ maxBytes }: Required<Limits>): string =>
  `the document is larger than ${maxBytes} bytes; raise limits.maxBytes if that is intended`;

export const tooDeep = ({ maxDepth }: Required<Limits>): string =>
  `the document nests deeper than ${maxDepth} levels; raise limits.maxDepth if that is intended`;
