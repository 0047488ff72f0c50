import { createHash } from 'node:crypto';
import { bytesIn } from '../../support/bytes';
import { hashOf } from '../../support/hash';

/** One value of a key, in a form that every driver binds exactly. */
export type KeyPart = string | number | Buffer;
export type RowKey = KeyPart[];

/** `text` is the database's own spelling, which keeps the digits of a 64-bit integer or a timestamp. */
export function keyPartOf(raw: unknown, text: unknown): KeyPart {
  const bytes = bytesIn(raw);
  if (bytes) return Buffer.from(bytes);
  if (typeof raw !== 'number') return String(text);
  // Older versions of SQLite spell a double with only 15 digits.
  const isTextRounded = Number.isFinite(Number(text)) && Number(text) !== raw;
  return Number.isSafeInteger(raw) || isTextRounded ? raw : String(text);
}

export function encodeRowKey(key: RowKey): string {
  return JSON.stringify(key.map((part) => (typeof part === 'object' ? { hex: part.toString('hex') } : part)));
}

export function decodeRowKey(text: string): RowKey {
  const parts = JSON.parse(text) as (string | number | { hex: string })[];
  return parts.map((part) => (typeof part === 'object' ? Buffer.from(part.hex, 'hex') : part));
}

/** A short name for a key, the same whether a driver gives numbers or strings. Part of the journal's format. */
export function rowIdOf(key: RowKey): string {
  const text = encodeRowKey(key.map((part) => (typeof part === 'number' ? String(part) : part)));
  return text.length <= 200 ? text : hashOf(text);
}

/** Which of `count` shards has a row. Workers of all versions must agree on this. */
export function shardOf(rowId: string, count: number): number {
  return createHash('sha256').update(rowId).digest().readUInt32BE(0) % count;
}

export const keysOf = (rows: { key: RowKey }[]): RowKey[] => rows.map(({ key }) => key);
