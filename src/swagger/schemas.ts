import type { SchemaObject } from '@nestjs/swagger';
import { stringify } from '../core/json/stringify.js';
import { isArray, isObject, type Json, withoutField } from '../core/json/value.js';
import { EVERYTHING } from '../core/query/query.js';
import type { Kind, Shape } from '../core/shape/census.js';
import type { Reader } from '../core/store/reader.js';

const LONGEST_EXAMPLE = 10_000;
const EXAMPLE_CANDIDATES = 20;

function numberSchemaOf(kinds: readonly Kind[]): SchemaObject | undefined {
  if (kinds.includes('float') || kinds.includes('decimal')) return { type: 'number' };
  if (kinds.includes('long')) return { type: 'integer', format: 'int64' };
  return kinds.includes('int') ? { type: 'integer' } : undefined;
}

/** An input needs only what a declared schema requires. */
export function schemaOf({ kinds, fields, elements, notes }: Shape, use: 'output' | 'input'): SchemaObject {
  const required = fields
    .filter((field) => (use === 'output' ? field.isRequired : field.isDemanded))
    .map(({ key }) => key);
  const candidates: (SchemaObject | false | undefined)[] = [
    kinds.includes('object') && {
      type: 'object',
      properties: Object.fromEntries(fields.map(({ key, shape }) => [key, schemaOf(shape, use)])),
      ...(required.length > 0 && { required }),
    },
    kinds.includes('array') && { type: 'array', items: elements ? schemaOf(elements, use) : {} },
    kinds.includes('string') && { type: 'string' },
    kinds.includes('boolean') && { type: 'boolean' },
    numberSchemaOf(kinds),
  ];
  // In OpenAPI 3.0, `nullable` counts only beside a `type`.
  const choices = candidates.flatMap((choice) =>
    choice ? [kinds.includes('null') ? { ...choice, nullable: true } : choice] : [],
  );
  return { ...(choices.length > 1 ? { anyOf: choices } : choices[0]), ...(notes as SchemaObject) };
}

/** Tools would follow a `$ref` in an example, to any address. */
function isFitAsExample(value: Json): boolean {
  const text = stringify(value);
  return text.length <= LONGEST_EXAMPLE && !text.includes('"$ref":');
}

export interface Examples {
  readonly output?: Json | undefined;
  readonly input?: Json | undefined;
}

/** An early item, and the same with no id. */
export function examplesOf(reader: Reader, resource: string, idField: string): Examples {
  const view = reader.open([resource]);
  const values =
    view.kind === 'list' ? view.run({ ...EVERYTHING, limit: EXAMPLE_CANDIDATES }).items : [view.run(EVERYTHING)];
  const output = values.find((value) => value !== null && !isArray(value) && isFitAsExample(value));
  return { output, input: view.kind === 'list' && isObject(output) ? withoutField(output, idField) : output };
}
