import { type JsonParseError, unreadable } from '../../support/errors';

/** Decodes JSON that was stored as bytes. Bytes that are no Unicode are refused, since a code page would be a guess. */
export function bytesToText(bytes: Uint8Array): string {
  const encoding = encodingOf(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    throw invalidEncoding(encoding);
  }
}

export function invalidEncoding(encoding = 'utf-8'): JsonParseError {
  const message = `the stored bytes are not valid ${encoding.toUpperCase()}; convert them from their code page`;
  return unreadable('encoding', message);
}

/** JSON starts with an ASCII character, so without a byte-order mark a zero byte gives UTF-16 away. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  return 'utf-8';
}
