import type { ErrorObject, Options } from 'ajv';
import { escapePointerToken } from '../core/json/pointer.js';
import { compileLenientRegExp } from '../core/lenient-regexp.js';

const MAX_VIOLATIONS_IN_MESSAGE = 5;

/** The Ajv options for every schema that the user supplies. */
export const AJV_OPTIONS: Options = {
  allErrors: true,
  ownProperties: true,
  strict: false,
  // Gives `multipleOf` a tolerance, because in floating point, 19.99 is not an exact multiple of 0.01.
  multipleOfPrecision: 6,
  // Ajv compiles each `pattern` with this function. The inner `code`, which Ajv requires, is the function's name.
  code: { regExp: Object.assign((pattern: string) => compileLenientRegExp(pattern), { code: 'compileLenientRegExp' }) },
};

/** `path` is a JSON Pointer to the invalid value. It is empty for the item itself. */
export type SchemaViolation = { readonly path: string; readonly message: string };

export function describeViolations(violations: readonly SchemaViolation[]): string {
  const listed = violations
    .slice(0, MAX_VIOLATIONS_IN_MESSAGE)
    .map(({ path, message }) => `${path || 'the item'} ${message}`);
  if (violations.length > listed.length) listed.push(`and ${violations.length - listed.length} more`);
  return listed.join('; ');
}

export function toSchemaViolation(error: ErrorObject): SchemaViolation {
  const { instancePath: path, keyword, message = 'is not valid' } = error;
  const params: Record<string, string | undefined> = error.params;
  const key = params.missingProperty ?? params.additionalProperty ?? params.unevaluatedProperty;
  if (key === undefined)
    return { path, message: keyword === 'enum' ? `must be one of ${JSON.stringify(params.allowedValues)}` : message };
  return {
    path: `${path}/${escapePointerToken(key)}`,
    message: params.missingProperty === undefined ? 'is not allowed' : 'is required',
  };
}
