// An oracle for concurrent saves that shares nothing with the library. Every value that is ever written is a token of
// its own, so a document is a bag of facts such as "lines/t1/log/t7", and a write adds or takes away known facts.

/** Objects in lists are named by their token, under one of these keys. */
const nameOf = (item) => (typeof item === 'string' ? item : (item.code ?? item.id ?? item.name));

/** A fact that is stored twice is listed twice. */
export function factsOf(json, path = '') {
  if (typeof json === 'string') return [`${path}=${json}`];
  if (!Array.isArray(json)) {
    return Object.entries(json)
      .flatMap(([key, part]) => factsOf(part, `${path}/${key}`))
      .sort();
  }
  return json.flatMap((item) => factsOfItem(item, path));
}

export function factsOfItem(item, list) {
  const path = `${list}/${nameOf(item)}`;
  return [path, ...(typeof item === 'string' ? [] : factsOf(item, path))];
}

/** Every object and list in a document, with its path, the item that it belongs to, and the keys that lead to it. */
export function placesIn(value, path = '', owner = undefined, keys = []) {
  if (typeof value !== 'object') return [];
  const inside = Array.isArray(value)
    ? value.flatMap((item, index) =>
        placesIn(item, `${path}/${nameOf(item)}`, `${path}/${nameOf(item)}`, [...keys, index]),
      )
    : Object.entries(value).flatMap(([key, part]) => placesIn(part, `${path}/${key}`, owner, [...keys, key]));
  return [{ value, path, owner, keys }, ...inside];
}

export const pathOfItem = (item, list) => `${list}/${nameOf(item)}`;
export const isUnder = (fact, path) =>
  fact === path || fact.startsWith(`${path}/`) || fact.startsWith(`${path}=`);

/** The facts after some writes, or `undefined` if one of them is inside an item that is gone. */
export function afterWrites(facts, writes) {
  let result = facts;
  for (const [index, { owner, drops, adds = [] }] of writes.entries()) {
    const isUndone = (fact) =>
      writes.slice(index + 1).some((later) => later.drops && isUnder(fact, later.drops));
    if (owner && !result.includes(owner)) {
      if (adds.some((fact) => !isUndone(fact))) return undefined;
      continue;
    }
    result = [...new Set([...result.filter((fact) => !drops || !isUnder(fact, drops)), ...adds])];
  }
  return [...result].sort();
}
