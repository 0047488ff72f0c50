import { unicodeEscape } from '../../support/objects';
import type { Survey } from './survey';

/** A type as a type expression and as a TypeScript annotation. */
interface Printed {
  expression: string;
  annotation: string;
}

const ANY: Printed = { expression: 'Object', annotation: 'unknown' };
const PRIMITIVES: Partial<Record<string, string>> = {
  String: 'string',
  Number: 'number',
  Boolean: 'boolean',
  BigInt: 'bigint',
};
const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;
/** Names that the printed source, or the compiler's output for it, needs for itself. */
const TAKEN = ['JsonField', 'JsonModel', 'Record', 'Partial', 'Required', 'Readonly', 'Pick', 'Omit'];

/** Prints classes for a survey. Stored keys reach the source only as plain identifiers or escaped literals. */
export class ModelSource {
  private readonly classes: string[] = [];
  private readonly imports = new Set<string>();
  private readonly classNames = new Set(TAKEN);

  print(root: Survey, name: string, summary: string): string {
    const { expression, annotation } = this.typeOf(root, name);
    const imports = [...this.imports].sort().join(', ');
    const declaration = `// Declare the column as: @JsonColumn(() => ${expression}) …: ${annotation}`;
    const header = [
      `// ${summary}`,
      declaration,
      imports ? `import { ${imports} } from 'typeorm-rich-json';` : 'export {};',
    ];
    return `${[header.join('\n'), ...this.classes].join('\n\n')}\n`;
  }

  private typeOf(survey: Survey | undefined, name: string): Printed {
    if (!survey) return ANY;
    const { leaf } = survey;
    if (leaf) return { expression: leaf.name, annotation: PRIMITIVES[leaf.name] ?? leaf.name };
    if (survey.scalars > 0 || !survey.hasContainers) return ANY;

    if (survey.arrays > 0 && (survey.item || survey.objects === 0)) {
      if (survey.objects > 0) return ANY;
      const item = this.typeOf(survey.item, singular(name));
      const annotation = withNull(item, survey.item);
      return {
        expression: `[${item.expression}]`,
        annotation: annotation.includes('|') ? `(${annotation})[]` : `${annotation}[]`,
      };
    }
    const entry = survey.recordEntry;
    if (!entry && survey.fields.size > 0) return this.classOf(survey, name);
    const value = this.typeOf(entry, `${singular(name)}Entry`);
    this.imports.add('recordOf');
    return {
      expression: `recordOf(${value.expression})`,
      annotation: `Record<string, ${withNull(value, entry)}>`,
    };
  }

  private classOf(survey: Survey, hint: string): Printed {
    const words = wordsOf(hint).map(capitalise).join('');
    const base = /^[A-Z]/.test(words) && !(words in globalThis) ? words : `Json${words}`;
    const name = claim(this.classNames, base);
    const properties = new Set([...Object.getOwnPropertyNames(Object.prototype), 'toJSON', 'then']);
    const usable = [...survey.fields.keys()].filter((key) => IDENTIFIER.test(key) && !properties.has(key));
    for (const key of usable) properties.add(key);

    const members = [...survey.fields].map(([key, field]) => {
      const property = usable.includes(key) ? key : claim(properties, propertyFor(key));
      const type = this.typeOf(field, property);
      const options = property === key ? '' : `, { name: ${quote(key)} }`;
      const mark = field.seen < survey.objects + survey.arrays ? '?' : '!';
      return `  @JsonField(() => ${type.expression}${options}) ${property}${mark}: ${withNull(type, field)};`;
    });
    this.imports.add('JsonField');
    // Nested classes were printed on the way here, so each is declared before its use.
    this.classes.push([`export class ${name} {`, ...members, '}'].join('\n'));
    return { expression: name, annotation: name };
  }
}

function withNull(type: Printed, survey: Survey | undefined): string {
  return type !== ANY && survey?.nulls ? `${type.annotation} | null` : type.annotation;
}

function propertyFor(key: string): string {
  const [first = '', ...rest] = wordsOf(key);
  const name = first.toLowerCase() + rest.map(capitalise).join('');
  return /^[a-z]/.test(name) ? name : `field${name}`;
}

function claim(taken: Set<string>, base: string): string {
  let name = base;
  for (let suffix = 2; taken.has(name); suffix++) name = base + suffix;
  taken.add(name);
  return name;
}

function quote(text: string): string {
  return `'${text.replace(/[^ -~]|['\\]/g, unicodeEscape)}'`;
}

const wordsOf = (text: string): string[] => text.slice(0, 60).match(/[A-Za-z\d]+/g) ?? [];
const capitalise = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1);
const singular = (name: string): string => name.replace(/ies$/, 'y').replace(/(?<=ss)es$|(?<![su])s$/, '');
