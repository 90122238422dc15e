import type { SchemaObject } from '@nestjs/swagger';
import type { FieldShape, Kind, Shape } from '../../core/shape/census.js';

/** An input requires only what a declared schema requires. A patch requires nothing, and null removes a field. */
type Use = 'output' | 'input' | 'patch';

const IS_REQUIRED: Readonly<Record<Use, (field: FieldShape) => boolean | undefined>> = {
  output: ({ isRequired, isLacked }) => isRequired && !isLacked,
  input: ({ isDemanded }) => isDemanded,
  patch: () => false,
};

function numberSchemaOf(kinds: readonly Kind[]): SchemaObject | undefined {
  if (kinds.includes('float') || kinds.includes('decimal')) return { type: 'number' };
  if (kinds.includes('long')) return { type: 'integer', format: 'int64' };
  return kinds.includes('int') ? { type: 'integer' } : undefined;
}

export function withKind(shape: Shape, kind: Kind): Shape {
  return { ...shape, kinds: [...shape.kinds, kind] };
}

function buildObjectSchema({ fields, hasMoreFields }: Shape, use: Use): SchemaObject {
  const required = fields.filter(IS_REQUIRED[use]).map(({ key }) => key);
  const describe = ({ shape, isDemanded }: FieldShape): SchemaObject =>
    schemaOf(use === 'patch' && !isDemanded ? withKind(shape, 'null') : shape, use);
  return {
    type: 'object',
    properties: Object.fromEntries(fields.map((field) => [field.key, describe(field)])),
    ...(required.length > 0 && { required }),
    ...((fields.length === 0 || hasMoreFields) && { additionalProperties: true }),
  };
}

export function schemaOf(shape: Shape, use: Use): SchemaObject {
  const { kinds, elements, notes } = shape;
  // A patch replaces a whole list, so the elements must be complete inputs.
  const elementUse = use === 'patch' ? 'input' : use;
  const candidates: (SchemaObject | false | undefined)[] = [
    kinds.includes('object') && buildObjectSchema(shape, use),
    kinds.includes('array') && { type: 'array', items: elements ? schemaOf(elements, elementUse) : {} },
    kinds.includes('string') && { type: 'string' },
    kinds.includes('boolean') && { type: 'boolean' },
    numberSchemaOf(kinds),
  ];
  // In OpenAPI 3.0, `nullable` only has an effect next to a `type`.
  const choices = candidates.flatMap((choice) =>
    choice ? [kinds.includes('null') ? { ...choice, nullable: true } : choice] : [],
  );
  return { ...(choices.length > 1 ? { anyOf: choices } : choices[0]), ...(notes as SchemaObject) };
}
