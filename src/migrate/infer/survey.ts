import { parseEmbedded } from '../../codec/read/container-repairs';
import { StoredReader } from '../../codec/read/stored-reader';
import { BIGINT } from '../../schema/leaves/bigint';
import { DATE } from '../../schema/leaves/date';
import { BOOLEAN, NUMBER, STRING } from '../../schema/leaves/primitives';
import type { Assumptions, LeafType } from '../../schema/types';
import { entryOf } from '../../support/collections';
import { ExactNumber, isNumeric } from '../../support/exact-number';
import { withDefaultLimits } from '../../support/limits';
import { type Dictionary, isPlainObject } from '../../support/objects';

/** In order of preference, each with the sign that a value was meant as that type. */
const CANDIDATES: [LeafType, (json: unknown) => boolean][] = [
  [BOOLEAN, (json) => typeof json === 'boolean'],
  [DATE, (json) => (typeof json === 'string' && /\d:\d\d|^\/Date\(/.test(json)) || isPlainObject(json)],
  [BIGINT, (json) => (json instanceof ExactNumber && !json.fitsDouble) || isPlainObject(json)],
  [NUMBER, (json) => typeof json !== 'string'],
  [STRING, () => true],
];

/** With more keys than this, an object is taken to be keyed by data, which also bounds the memory. */
const MAX_FIELDS = 200;
const DATA_KEY = /^\d+$|^\d{4}-\d\d|^[\da-f-]{16,}$|^\S+@\S+\.\S+$|^https?:|^[a-z]+[_-]\d{2,}$/i;

/** All that has been seen at one place in the documents. */
export class Survey {
  seen = 0;
  nulls = 0;
  objects = 0;
  arrays = 0;
  /** Values that are no array or object, not even inside a string. */
  scalars = 0;
  item: Survey | undefined;
  fields = new Map<string, Survey>();
  /** Set once the keys are known to be data. */
  private entry: Survey | undefined;
  private readable = new Set(CANDIDATES.map(([leaf]) => leaf));
  private readonly meant = new Set<LeafType>();
  /** Whether some container was stored as one, and not inside a string. */
  hasContainers = false;

  add(json: unknown, assume: Assumptions): void {
    this.seen++;
    if (json === null || Number.isNaN(json)) return void this.nulls++;
    for (const [leaf, isMeant] of CANDIDATES) {
      if (this.readable.has(leaf) && !canRead(leaf, json, assume)) this.readable.delete(leaf);
      if (this.readable.has(leaf) && isMeant(json)) this.meant.add(leaf);
    }

    const inner = typeof json === 'string' ? parseEmbedded(json, withDefaultLimits(), () => undefined) : json;
    if (Array.isArray(inner)) {
      this.arrays++;
      for (const item of inner) (this.item ??= new Survey()).add(item, assume);
    } else if (isPlainObject(inner)) this.addObject(inner, assume);
    else this.scalars++;
    this.hasContainers ||= typeof json === 'object' && !isNumeric(json);
  }

  /** The first leaf that reads every value, and that some value was plainly meant as. */
  get leaf(): LeafType | undefined {
    return CANDIDATES.find(([leaf]) => this.readable.has(leaf) && this.meant.has(leaf))?.[0];
  }

  /** All that was seen in the values of an object whose keys are data, such as ids or days. */
  get recordEntry(): Survey | undefined {
    const keys = [...this.fields.keys()];
    const uses = [...this.fields.values()].reduce((sum, field) => sum + field.seen, 0);
    const areRare = keys.length >= 20 && this.objects >= 10 && uses / keys.length < this.objects / 10;
    if (keys.length > 0 && (areRare || keys.every((key) => key.length < 300 && DATA_KEY.test(key)))) {
      this.becomeRecord();
    }
    return this.entry;
  }

  absorb(other: Survey): void {
    for (const count of ['seen', 'nulls', 'objects', 'arrays', 'scalars'] as const) {
      this[count] += other[count];
    }
    this.hasContainers ||= other.hasContainers;
    this.readable = new Set([...this.readable].filter((leaf) => other.readable.has(leaf)));
    for (const leaf of other.meant) this.meant.add(leaf);
    if (other.item) (this.item ??= new Survey()).absorb(other.item);
    if (other.entry) this.becomeRecord().absorb(other.entry);
    for (const [key, field] of other.fields) this.fieldFor(key).absorb(field);
  }

  private addObject(json: Dictionary, assume: Assumptions): void {
    this.objects++;
    for (const [key, part] of Object.entries(json)) this.fieldFor(key).add(part, assume);
  }

  private fieldFor(key: string): Survey {
    if (this.fields.size >= MAX_FIELDS && !this.fields.has(key)) this.becomeRecord();
    return this.entry ?? entryOf(this.fields, key, () => new Survey());
  }

  private becomeRecord(): Survey {
    const entry = (this.entry ??= new Survey());
    for (const field of this.fields.values()) entry.absorb(field);
    this.fields = new Map();
    return entry;
  }
}

function canRead(leaf: LeafType, json: unknown, assume: Assumptions): boolean {
  const reader = new StoredReader({ assume });
  reader.read(leaf, json);
  return reader.trail.issues.length === 0;
}
