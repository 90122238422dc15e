import { singularOf } from '../inflect.js';
import type { FieldShape, Kind, Shape } from './census.js';

interface Resource {
  readonly name: string;
  readonly isCollection: boolean;
  readonly shape: Shape;
}

const WHOLE = 'Database';
const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;
const SCALAR_TYPES: Readonly<Partial<Record<Kind, string>>> = {
  string: 'string',
  int: 'number',
  long: 'number',
  float: 'number',
  decimal: 'number',
  boolean: 'boolean',
};

function keyOf(name: string): string {
  return IDENTIFIER.test(name)
    ? name
    : JSON.stringify(name).replaceAll(/[\u2028\u2029]/g, (end) => `\\u${end.charCodeAt(0).toString(16)}`);
}

function memberOf({ key, shape, isRequired, isLacked }: FieldShape, margin: string): string {
  const isOptional = !isRequired || isLacked === true;
  // An object that lacks a field such as `toString` still inherits it, so the type must allow the inherited one.
  const inherited = isOptional && key in Object.prototype && !key.startsWith('__') ? ` | {}['${key}']` : '';
  return `${keyOf(key)}${isOptional ? '?' : ''}: ${typeOf(shape, margin)}${inherited};`;
}

function objectTypeOf({ fields, hasMoreFields }: Shape, margin: string): string {
  const members = fields.map((field) => memberOf(field, `${margin}  `));
  if (hasMoreFields || fields.length === 0) members.push('[key: string]: unknown;');
  return `{\n${members.map((member) => `${margin}  ${member}\n`).join('')}${margin}}`;
}

function choicesOf(shape: Shape, margin: string): string[] {
  const { kinds, elements } = shape;
  return [
    ...new Set(kinds.flatMap((kind) => SCALAR_TYPES[kind] ?? [])),
    ...(kinds.includes('object') ? [objectTypeOf(shape, margin)] : []),
    ...(kinds.includes('array') ? [listTypeOf(elements ? choicesOf(elements, margin) : [])] : []),
    ...(kinds.includes('null') ? ['null'] : []),
  ];
}

function listTypeOf(choices: readonly string[]): string {
  return choices.length > 1 ? `(${choices.join(' | ')})[]` : `${choices[0] ?? 'unknown'}[]`;
}

function typeOf(shape: Shape, margin: string): string {
  return choicesOf(shape, margin).join(' | ') || 'unknown';
}

function typeNameOf(name: string, taken: Set<string>): string {
  const words =
    name
      .normalize('NFKD')
      .replaceAll(/\p{Mark}/gu, '')
      .match(/[A-Za-z\d]+/g) ?? [];
  const stem = words
    .map((word) => word[0]!.toUpperCase() + word.slice(1))
    .join('')
    .replace(/^(?![A-Z])/, 'Item');
  let free = stem;
  for (let count = 2; taken.has(free); count++) free = stem + count;
  taken.add(free);
  return free;
}

/** Generates an item type for each collection, a type for each single object, and `Database` for all the data. */
export function typeScriptOf(resources: readonly Resource[]): string {
  const taken = new Set([WHOLE]);
  const named = resources.map((each) => ({
    ...each,
    type: typeNameOf(each.isCollection ? singularOf(each.name) : each.name, taken),
  }));
  const declarations = named.map(({ type, shape }) =>
    shape.kinds.every((kind) => kind === 'object')
      ? `export interface ${type} ${objectTypeOf(shape, '')}`
      : `export type ${type} = ${typeOf(shape, '')};`,
  );
  const members = named.map(
    ({ name, type, isCollection }) => `  ${keyOf(name)}: ${type}${isCollection ? '[]' : ''};\n`,
  );
  return `${[...declarations, `export interface ${WHOLE} {\n${members.join('')}}`].join('\n\n')}\n`;
}
