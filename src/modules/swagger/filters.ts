import type { ParameterObject, SchemaObject } from '@nestjs/swagger';
import { type Operator, OPERATORS } from '../../core/query/query.js';
import type { Shape } from '../../core/shape/inference.js';
import { type Schema, TEXT } from '../../http/openapi.js';
import { FILTER_PARAMETER } from '../../http/url.js';
import type { Dialect } from '../../settings/dialects.js';
import { listReservedNames } from './parameters.js';
import { toOpenApiSchema } from './schemas.js';

/** Swagger UI shows a separate input for each equality filter, so their number is kept small. */
const MAX_EQUALITY_FILTERS = 30;
/** The filters with an operator, such as `price_gte`, share one input, so they can cover more fields. */
const MAX_OPERATOR_FIELDS = 200;
const MAX_FIELD_DEPTH = 3;

const BOOLEAN_OPERATORS: readonly Operator[] = ['eq', 'ne'];
const NUMBER_OPERATORS: readonly Operator[] = [...BOOLEAN_OPERATORS, 'lt', 'lte', 'gt', 'gte', 'in'];

type Field = readonly [path: string, shape: Shape];

function containsObjects({ kinds, elements }: Shape): boolean {
  return kinds.includes('object') || Boolean(elements?.kinds.includes('object'));
}

/**
 * Returns the fields whose values are scalars or lists of scalars, down to `depth` levels, with the outer ones first.
 */
function listScalarFields(shape: Shape, depth: number, prefix = ''): Field[] {
  const fields = [...shape.fields, ...(shape.elements?.fields ?? [])].filter(({ key }) => key !== '');
  const containers = depth > 1 ? fields.filter((field) => containsObjects(field.shape)) : [];
  return [
    ...fields.filter((field) => !containsObjects(field.shape)).map((field): Field => [prefix + field.key, field.shape]),
    ...containers.flatMap((field) => listScalarFields(field.shape, depth - 1, `${prefix}${field.key}.`)),
  ];
}

/**
 * Builds the schema of the value that a filter compares a field with. For a list field, that value has the type of one
 * element. Declared bounds such as `maximum` are omitted, because a filter's value may exceed them.
 */
function buildOperandSchema({ kinds, elements }: Shape): SchemaObject {
  const scalarKinds = [...kinds, ...(elements?.kinds ?? [])].filter((kind) => kind !== 'array' && kind !== 'null');
  return scalarKinds.length > 0 ? toOpenApiSchema({ kinds: scalarKinds, fields: [] }, 'input') : TEXT;
}

export function listEqualityFilters(shape: Shape, dialect: Dialect): ParameterObject[] {
  const reservedNames = listReservedNames(dialect);
  const filters = listScalarFields(shape, 1)
    .slice(0, MAX_EQUALITY_FILTERS)
    .map(([key, field]): ParameterObject => {
      const isReserved = key.startsWith('_') || reservedNames.includes(key) || (dialect.hasJsonp && key === 'callback');
      return { name: isReserved ? `${key}:eq` : key, in: 'query', schema: buildOperandSchema(field) };
    });
  return [...new Map(filters.map((filter) => [filter.name, filter])).values()];
}

function listOperators({ type }: SchemaObject): readonly Operator[] {
  if (type === 'integer' || type === 'number') return NUMBER_OPERATORS;
  return type === 'boolean' ? BOOLEAN_OPERATORS : OPERATORS;
}

/** Builds a schema with a property for each field and each comparison operator that suits it, such as `price_gte`. */
export function buildOperatorSchema(shape: Shape): SchemaObject {
  const fields = listScalarFields(shape, MAX_FIELD_DEPTH).slice(0, MAX_OPERATOR_FIELDS);
  const keys = new Set(shape.fields.map(({ key }) => key));
  const properties = fields.flatMap(([path, field]) => {
    const operand = buildOperandSchema(field);
    // An integer field can be compared with any number.
    const comparisonSchema: SchemaObject = operand.type === 'integer' ? { type: 'number' } : operand;
    return listOperators(operand).map((operator): [string, SchemaObject] => [
      // A real field named `price_gte` takes priority, so the filter is then written `price:gte`.
      keys.has(`${path}_${operator}`) ? `${path}:${operator}` : `${path}_${operator}`,
      operator === 'in' ? TEXT : comparisonSchema,
    ]);
  });
  return { type: 'object', properties: Object.fromEntries(properties), additionalProperties: fields.length === 0 };
}

/**
 * Builds the one parameter that has all filters such as `price_gte`, so that Swagger UI shows one input for them. Its
 * first example is empty, because Swagger UI would otherwise prefill every property. `schema` may be a `$ref`, so the
 * second argument is the resolved schema, from which the examples are built.
 */
export function buildOperatorFilter(schema: Schema, { properties = {} }: SchemaObject): ParameterObject {
  const findFilter = (suffix: string, type: string): string | undefined =>
    Object.keys(properties).findLast(
      (name) => name.endsWith(suffix) && !name.includes('.') && (properties[name] as SchemaObject).type === type,
    );
  const numberFilter = findFilter('_gte', 'number');
  const textFilter = findFilter('_contains', 'string');
  const sample = { ...(numberFilter && { [numberFilter]: 1 }), ...(textFilter && { [textFilter]: 'a' }) };
  return {
    name: FILTER_PARAMETER,
    in: 'query',
    style: 'form',
    explode: true,
    description: `Filters such as \`{"price_gte": 5}\`, which is sent as \`price_gte=5\`. The operators are ${OPERATORS.join(', ')}. \`in\` takes a comma list.`,
    schema,
    examples: {
      none: { summary: 'No filter', value: {} },
      ...((numberFilter ?? textFilter) && { operators: { summary: 'With operators', value: sample } }),
    },
  };
}
