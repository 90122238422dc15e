import type { ErrorObject, Options } from 'ajv';
import { tokenFor } from '../core/json/pointer.js';

const MAX_IN_DETAIL = 5;

/** People write `\p{L}`, which needs the flag `u`, and also `\_`, which that flag forbids. */
function lenientRegExp(pattern: string): RegExp {
  try {
    return new RegExp(pattern, 'u');
  } catch {
    return new RegExp(pattern);
  }
}

/** How every schema of the user's is read. */
export const AJV_OPTIONS: Options = {
  allErrors: true,
  ownProperties: true,
  strict: false,
  // As doubles, 19.99 is no exact multiple of 0.01.
  multipleOfPrecision: 6,
  code: { regExp: Object.assign(lenientRegExp, { code: 'lenientRegExp' }) },
};

export type Flaw = { readonly path: string; readonly message: string };

export function describeFlaws(flaws: readonly Flaw[]): string {
  const listed = flaws.slice(0, MAX_IN_DETAIL).map(({ path, message }) => `${path || 'the item'} ${message}`);
  return [...listed, ...(flaws.length > listed.length ? [`and ${flaws.length - listed.length} more`] : [])].join('; ');
}

export function flawOf({ instancePath, params, message = 'is not valid', keyword }: ErrorObject): Flaw {
  const { missingProperty, additionalProperty, unevaluatedProperty, allowedValues } = params as Record<
    string,
    string | undefined
  >;
  const key = missingProperty ?? additionalProperty ?? unevaluatedProperty;
  if (key === undefined)
    return {
      path: instancePath,
      message: keyword === 'enum' ? `must be one of ${JSON.stringify(allowedValues)}` : message,
    };
  return {
    path: `${instancePath}/${tokenFor(key)}`,
    message: missingProperty === undefined ? 'is not allowed' : 'is required',
  };
}
