import { Problem } from '../core/errors.js';
import { ExactNumber } from '../core/json/number.js';
import { childrenOf, isContainer, isObject, type Json } from '../core/json/value.js';

function hasRoundedInteger(value: Json): boolean {
  return isContainer(value) ? childrenOf(value).some(hasRoundedInteger) : value instanceof ExactNumber;
}

/** Refuses a body that a host app's parser has visibly bent, since its bytes are gone. */
export function requireUnbent(body: Json, mediaType: string): Json {
  const wasJsonInForm =
    mediaType.includes('form') && isObject(body) && Object.keys(body).some((key) => /^\s*[[{]/.test(key));
  if (!wasJsonInForm && !hasRoundedInteger(body)) return body;
  const harm = wasJsonInForm ? 'taken this JSON for a form' : 'rounded a large integer';
  throw new Problem('invalid_body', `The host app's body parser has ${harm}. Nothing was changed.`, {
    hint: 'Mount the handler before that parser.',
  });
}
