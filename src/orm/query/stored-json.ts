import { FindOperator } from 'typeorm';
import { PlainReader } from '../../codec/read/plain-reader';
import { parseExactJson, serialiseExactly } from '../../codec/text/json-text';
import { EncodedValue } from '../../codec/write/encoded-value';
import { Writer } from '../../codec/write/writer';
import { when } from '../../dialect/sql-text';
import { ANY_JSON, UNTYPED } from '../../schema/containers';
import { MISMATCH, type ScalarKind } from '../../schema/types';
import { variantOf } from '../../schema/values';
import { isNumeric } from '../../support/exact-number';
import { isList, isMap, isObject, isPlainObject, isStruct } from '../../support/objects';
import type { Segment } from '../../support/path';
import { STORED_JSON } from '../../update/compare/equality';
import { memberFor } from './operands';
import { definedParts, type Place, type Query } from './place';
import { allOf, certainly, type Predicate, someOf } from './predicate';
import type { Route } from './route';

// Conditions that compare JSON as it is stored. PostgreSQL has operators for them, which the others imitate.

/** jsonb's `@>`. */
export function jsonContains(place: Place, value: unknown): Predicate {
  const { route, functions, query } = place;
  // TypeORM hands a string to PostgreSQL as JSON text.
  const isText = typeof value === 'string' && route.stored.length === 0 && route.type.shape !== 'leaf';
  const parsed = isText ? parseExactJson(value) : undefined;
  const json = parsed === undefined ? storedFormOf(place, value) : parsed;
  // A single value is also contained in an array that has it, but only at the top.
  const isSingle = !Array.isArray(json) && !isPlainObject(json);
  const forms = isSingle ? [json, [json]] : [json];
  if (!functions.jsonb) {
    return unlessMissing(place, someOf(forms.map((form) => holds(query, place.json, form, 'part'))));
  }

  const sql = functions.jsonb.containsAny(place.json, [serialiseExactly(json)], query.bind);
  return place.indexed(
    sql,
    route.stored.length > 0 ? place.containing(forms.map(serialiseExactly)) : undefined,
  );
}

export function hasKey(place: Place, key: unknown): Predicate {
  const { route, functions, query } = place;
  if (typeof key !== 'string') throw route.error('JsonHasKey takes a string');
  if (route.type.shape === 'leaf') throw route.error(`${route.type.name} has no keys`);

  const stored = route.stepOrUnknown(place.searchable(key)).stored.at(-1) as string;
  const sql = `${functions.child(place.json, [stored])} IS NOT NULL`;
  // A GIN index finds a key at the top. Of a deeper one, it finds only the object.
  if (route.stored.length > 0) return place.indexed(sql, place.containing(['{}'], { isExact: false }));
  const hint = query.sql.jsonb?.hasKey(query.sql.column(), stored, query.bind);
  return place.indexed(sql, hint === undefined ? undefined : { sql: hint, isExact: false });
}

/** Whether the object here is the given one, as it stands or with the defaults that saving it would add. */
export function isSameObject(place: Place, value: object): Predicate {
  const { route, functions, query } = place;
  const given = storedFormOf(place, value);
  const reader = new PlainReader();
  const saved = new EncodedValue(route.type, reader.read(route.type, value));
  const isOther =
    reader.trail.issues.length === 0 && saved.hasValidShape && !STORED_JSON.same(UNTYPED, given, saved.json);
  const tests = (isOther ? [given, saved.json] : [given]).map((json) =>
    functions.jsonb
      ? { sql: functions.jsonb.equals(place.json, serialiseExactly(json), query.bind) }
      : holds(query, place.json, json, 'whole'),
  );
  return { sql: when(`${functions.kindOf(place.json)} = 'object'`, certainly(someOf(tests)).sql) };
}

function unlessMissing(place: Place, predicate: Predicate): Predicate {
  return { sql: when(`${place.json} IS NOT NULL`, certainly(predicate).sql) };
}

/** A value with stored names and without defaults. What the type does not describe is taken as JSON. */
function storedFormOf(place: Place, value: unknown): unknown {
  const visit = (outer: Route, part: unknown): unknown => {
    if (part instanceof FindOperator) {
      throw outer.error('an operator cannot stand inside a value that is compared as JSON');
    }
    if (part === null) return null;
    const route = outer.as(memberFor(outer.type, part));
    const { type } = route;
    const encoded = type.shape === 'leaf' && part !== undefined ? type.encode(part, 'stored') : MISMATCH;
    if (encoded !== MISMATCH) return visit(route.as(ANY_JSON), encoded);
    if (isList(part)) return [...part].map((item, index) => visit(route.stepOrUnknown(index), item));
    if (isMap(part) || (isStruct(part) && (type.shape !== 'any' || typeof part.toJSON !== 'function'))) {
      const variant = route.as((type.shape === 'union' && variantOf(type, part)) || type);
      const parts = definedParts(part, (key) => variant.stepOrUnknown(key));
      if (Object.keys(part).length > 0) route.nonEmpty(parts);
      return Object.fromEntries(
        parts.map(([key, each]) => {
          const child = variant.stepOrUnknown(place.searchable(key));
          return [child.stored.at(-1), visit(child, each)];
        }),
      );
    }
    if (type.shape === 'list') return visit(route.step(0), part);

    const writer = new Writer('stored');
    const json = writer.write(ANY_JSON, part);
    const [issue] = writer.trail.issues;
    if (issue) throw route.error(issue.message);
    return place.searchable(json);
  };
  return visit(place.route, value);
}

/** Whether the JSON in `sql` is `json`, or has it as a part. The answer is NULL in place of some falses. */
function holds(query: Query, sql: string, json: unknown, extent: 'part' | 'whole'): Predicate {
  const functions = query.sql.dialect.json;
  const isKind = (kind: string): Predicate => ({ sql: `${functions.kindOf(sql)} = '${kind}'` });
  const is = (kind: ScalarKind, value: unknown): string =>
    `${functions.scalar(sql, kind)} = ${functions.operand(value, kind, query.bind)}`;

  if (json === null) return isKind('null');
  if (isNumeric(json)) {
    const isLong =
      !Number.isSafeInteger(+json) && /^-?\d{1,19}$/.test(String(json)) && Math.abs(+json) < 2 ** 63;
    if (!isLong) return { sql: is('number', +json) };
    const byDigits = when(`${functions.scalar(sql, 'number')} IS NOT NULL`, is('bigint', String(json)));
    return { sql: `COALESCE(${byDigits}, ${is('number', +json)})` };
  }
  if (!isObject(json)) return { sql: is(typeof json === 'string' ? 'string' : 'boolean', json) };

  const kind = Array.isArray(json) ? 'array' : 'object';
  const parts: [Segment, unknown][] = Array.isArray(json) ? [...json.entries()] : Object.entries(json);
  const tests = parts.map(([step, part]) =>
    kind === 'array' && extent === 'part'
      ? { sql: functions.some(sql, query.nextAlias(), (item) => holds(query, item, part, extent).sql) }
      : holds(query, functions.child(sql, [step]), part, extent),
  );
  return allOf([
    extent === 'part' ? isKind(kind) : { sql: `${functions.size(sql, kind)} = ${parts.length}` },
    ...tests,
  ]);
}
