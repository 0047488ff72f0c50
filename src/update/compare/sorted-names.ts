/** A key, and the text that goes before its value: a comma unless it is the first, the key in quotes, and a colon. */
export interface Name {
  key: string;
  label: string;
}

// eslint-disable-next-line no-control-regex
const NEEDS_ESCAPE = /["\\\0-\x1f\ud800-\udfff]/;

/** `JSON.stringify` takes long to start, which counts where it would be called for every string. */
export const quoted = (text: string): string =>
  NEEDS_ESCAPE.test(text) ? JSON.stringify(text) : `"${text}"`;

const REMEMBERED_KEYS = 10_000;

/** The rows of a column have the same few lists of keys, so the last list that began with each key is remembered. */
const remembered = new Map<string | undefined, { keys: string[]; names: Name[] }>();
let rememberedKeys = 0;

/** An object's keys, in the order of their quoted text. */
export function sortedNamesOf(object: object): Name[] {
  const keys = Object.keys(object);
  const known = remembered.get(keys[0]);
  if (known?.keys.length === keys.length && known.keys.every((key, index) => key === keys[index])) {
    return known.names;
  }
  const names = keys
    .map((key) => ({ key, text: quoted(key) }))
    .sort((first, second) => (first.text < second.text ? -1 : 1))
    .map(({ key, text }, index) => ({ key, label: [index > 0 ? ',' : '', text, ':'].join('') }));
  remembered.set(keys[0], { keys, names });
  if ((rememberedKeys += keys.length) > REMEMBERED_KEYS) {
    remembered.clear();
    rememberedKeys = 0;
  }
  return names;
}
