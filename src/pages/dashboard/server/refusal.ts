import { fieldOf, isArray, type Json } from './exact-json.js';

function textAt(body: Json | undefined, key: string): string | undefined {
  const value = fieldOf(body, key);
  return typeof value === 'string' ? value : undefined;
}

/** An error response from the server. The status is 0 if the server could not be reached. */
export class Refusal extends Error {
  readonly hint: string | undefined;
  /** For a schema violation, the path and the message of each error. */
  readonly details: readonly string[];

  constructor(
    readonly status: number,
    body?: Json,
  ) {
    const fallback = status === 0 ? 'The server cannot be reached.' : `The server answered ${status}.`;
    super(textAt(body, 'detail') ?? (typeof body === 'string' ? body : fallback));
    const errors = fieldOf(body, 'errors');
    this.hint = textAt(body, 'hint');
    this.details = isArray(errors) ? errors.map((error) => `${textAt(error, 'path')} ${textAt(error, 'message')}`) : [];
  }
}
