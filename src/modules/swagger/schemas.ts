import type { SchemaObject } from '@nestjs/swagger';
import type { FieldShape, Kind, Shape } from '../../core/shape/inference.js';

/**
 * What a schema describes: a response, a request body or a merge patch. An `input` requires only the fields that the
 * user's declared schema requires. A `patch` requires no field. It allows null, which removes a field, for each field
 * that the declared schema does not require.
 */
type SchemaUsage = 'output' | 'input' | 'patch';

const IS_REQUIRED: Readonly<Record<SchemaUsage, (field: FieldShape) => boolean | undefined>> = {
  output: ({ isRequired, isMissingInData }) => isRequired && !isMissingInData,
  input: ({ isRequiredBySchema }) => isRequiredBySchema,
  patch: () => false,
};

function buildNumberSchema(kinds: readonly Kind[]): SchemaObject | undefined {
  if (kinds.includes('float') || kinds.includes('decimal')) return { type: 'number' };
  if (kinds.includes('long')) return { type: 'integer', format: 'int64' };
  return kinds.includes('int') ? { type: 'integer' } : undefined;
}

export function withAddedKind(shape: Shape, kind: Kind): Shape {
  return { ...shape, kinds: [...shape.kinds, kind] };
}

function buildObjectSchema({ fields, hasMoreFields }: Shape, usage: SchemaUsage): SchemaObject {
  const required = fields.filter(IS_REQUIRED[usage]).map(({ key }) => key);
  const describe = ({ shape, isRequiredBySchema }: FieldShape): SchemaObject =>
    toOpenApiSchema(usage === 'patch' && !isRequiredBySchema ? withAddedKind(shape, 'null') : shape, usage);
  return {
    type: 'object',
    properties: Object.fromEntries(fields.map((field) => [field.key, describe(field)])),
    ...(required.length > 0 && { required }),
    ...((fields.length === 0 || hasMoreFields) && { additionalProperties: true }),
  };
}

export function toOpenApiSchema(shape: Shape, usage: SchemaUsage): SchemaObject {
  const { kinds, elements, schemaKeywords } = shape;
  // A patch replaces a whole list, so the elements must be complete inputs.
  const elementUsage = usage === 'patch' ? 'input' : usage;
  const candidates: (SchemaObject | false | undefined)[] = [
    kinds.includes('object') && buildObjectSchema(shape, usage),
    kinds.includes('array') && { type: 'array', items: elements ? toOpenApiSchema(elements, elementUsage) : {} },
    kinds.includes('string') && { type: 'string' },
    kinds.includes('boolean') && { type: 'boolean' },
    buildNumberSchema(kinds),
  ];
  // In OpenAPI 3.0, `nullable` only has an effect next to a `type`.
  const choices = candidates.flatMap((choice) =>
    choice ? [kinds.includes('null') ? { ...choice, nullable: true } : choice] : [],
  );
  return { ...(choices.length > 1 ? { anyOf: choices } : choices[0]), ...(schemaKeywords as SchemaObject) };
}
