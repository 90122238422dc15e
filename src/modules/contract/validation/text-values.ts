import { parseNumericText } from '../../../core/json/number.js';
import { tryParseJson } from '../../../core/json/parse.js';
import { buildObject, getField, isArray, isContainer, isObject, type Json } from '../../../core/json/value.js';
import type { ContractParameter } from '../document/operations.js';
import type { Schemas } from '../document/schemas.js';

const DELIMITERS = new Map<Json | undefined, string>([
  ['spaceDelimited', ' '],
  ['pipeDelimited', '|'],
]);
const MAX_JSON_DEPTH = 100;

/** Splits one value of an array parameter into elements. By default a query parameter is repeated, not split. */
export function splitArrayParameter({ definition, location }: ContractParameter, text: string): string[] {
  const delimiter = DELIMITERS.get(getField(definition, 'style'));
  const isRepeated = location === 'query' && (getField(definition, 'explode') ?? !delimiter) === true;
  return isRepeated ? [text] : text.split(delimiter ?? ',');
}

/**
 * Converts the strings of a parameter, a form or XML to the types that the schema declares, such as `"5"` to `5`. A
 * string that cannot be converted is left unchanged.
 */
export function convertText(value: Json, schema: Json | undefined, schemas: Schemas): Json {
  const { branches, isNullable } = schemas.getSummary(schema);
  const types = branches.map((branch) => schemas.getType(branch));
  const elements = schemas.get(schema, 'items');
  if (isArray(value)) return value.map((element) => convertText(element, elements, schemas));
  if (isObject(value) && !types.includes('array')) {
    const fields = schemas.getFields(schema);
    return buildObject(
      Object.entries(value).map(([key, field]) => [key, convertText(field, fields.get(key), schemas)]),
    );
  }
  if (types.includes('string')) return value;
  if (typeof value === 'string') {
    const isNumeric = types.includes('integer') || types.includes('number');
    const converted =
      (isNumeric ? parseNumericText(value) : undefined) ??
      (types.includes('boolean') && /^(?:true|false)$/.test(value) ? value === 'true' : undefined) ??
      (types.includes('object') || (types.includes('array') && value.startsWith('['))
        ? /^\s*[[{]/.test(value)
          ? tryParseJson(value, MAX_JSON_DEPTH)
          : undefined
        : undefined) ??
      [schemas.get(schema, 'enum') ?? []].flat().find((choice) => !isContainer(choice) && String(choice) === value);
    if (converted !== undefined) return converted;
    if (value === '' && isNullable && types.some(Boolean)) return null;
  }
  return types.includes('array') ? [convertText(value, elements, schemas)] : value;
}
