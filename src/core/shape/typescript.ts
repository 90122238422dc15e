import { toSingular } from '../inflect.js';
import type { FieldShape, Kind, Shape } from './inference.js';

interface Resource {
  readonly name: string;
  readonly isCollection: boolean;
  readonly shape: Shape;
}

const ROOT_TYPE_NAME = 'Database';
const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;
const SCALAR_TYPES: Readonly<Partial<Record<Kind, string>>> = {
  string: 'string',
  int: 'number',
  long: 'number',
  float: 'number',
  decimal: 'number',
  boolean: 'boolean',
};

/** Quotes a key that is not an identifier. U+2028 and U+2029 are escaped, because they count as line breaks. */
function printKey(name: string): string {
  return IDENTIFIER.test(name)
    ? name
    : JSON.stringify(name).replaceAll(/[\u2028\u2029]/g, (end) => `\\u${end.charCodeAt(0).toString(16)}`);
}

function printMember({ key, shape, isRequired, isMissingInData }: FieldShape, indentation: string): string {
  const isOptional = !isRequired || isMissingInData === true;
  // An object that lacks a field such as `toString` still inherits that member from `Object.prototype`, so the field's
  // type must allow the inherited member.
  const inherited = isOptional && key in Object.prototype && !key.startsWith('__') ? ` | {}['${key}']` : '';
  return `${printKey(key)}${isOptional ? '?' : ''}: ${printType(shape, indentation)}${inherited};`;
}

function printObjectType({ fields, hasMoreFields }: Shape, indentation: string): string {
  const members = fields.map((field) => printMember(field, `${indentation}  `));
  if (hasMoreFields || fields.length === 0) members.push('[key: string]: unknown;');
  return `{\n${members.map((member) => `${indentation}  ${member}\n`).join('')}${indentation}}`;
}

function listUnionMembers(shape: Shape, indentation: string): string[] {
  const { kinds, elements } = shape;
  return [
    ...new Set(kinds.flatMap((kind) => SCALAR_TYPES[kind] ?? [])),
    ...(kinds.includes('object') ? [printObjectType(shape, indentation)] : []),
    ...(kinds.includes('array') ? [printArrayType(elements ? listUnionMembers(elements, indentation) : [])] : []),
    ...(kinds.includes('null') ? ['null'] : []),
  ];
}

function printArrayType(unionMembers: readonly string[]): string {
  return unionMembers.length > 1 ? `(${unionMembers.join(' | ')})[]` : `${unionMembers[0] ?? 'unknown'}[]`;
}

function printType(shape: Shape, indentation: string): string {
  return listUnionMembers(shape, indentation).join(' | ') || 'unknown';
}

/**
 * Returns an unused PascalCase name, and adds it to `takenNames`. A name that would not start with a letter gets the
 * prefix `Item`, so `2024-report` becomes `Item2024Report`.
 */
function reserveTypeName(name: string, takenNames: Set<string>): string {
  const words =
    name
      .normalize('NFKD')
      .replaceAll(/\p{Mark}/gu, '')
      .match(/[A-Za-z\d]+/g) ?? [];
  const stem = words
    .map((word) => word.charAt(0).toUpperCase() + word.slice(1))
    .join('')
    .replace(/^(?![A-Z])/, 'Item');
  let uniqueName = stem;
  for (let count = 2; takenNames.has(uniqueName); count++) uniqueName = stem + count;
  takenNames.add(uniqueName);
  return uniqueName;
}

/** Generates an item type for each collection, a type for each single object, and `Database` for all the data. */
export function generateTypeScript(resources: readonly Resource[]): string {
  const takenNames = new Set([ROOT_TYPE_NAME]);
  const namedResources = resources.map((resource) => ({
    ...resource,
    type: reserveTypeName(resource.isCollection ? toSingular(resource.name) : resource.name, takenNames),
  }));
  const declarations = namedResources.map(({ type, shape }) =>
    shape.kinds.every((kind) => kind === 'object')
      ? `export interface ${type} ${printObjectType(shape, '')}`
      : `export type ${type} = ${printType(shape, '')};`,
  );
  const members = namedResources.map(
    ({ name, type, isCollection }) => `  ${printKey(name)}: ${type}${isCollection ? '[]' : ''};\n`,
  );
  return `${[...declarations, `export interface ${ROOT_TYPE_NAME} {\n${members.join('')}}`].join('\n\n')}\n`;
}
