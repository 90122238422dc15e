import { fieldOf, isArray, type Json } from './exact-json.js';

function textAt(body: Json | undefined, key: string): string | undefined {
  const value = fieldOf(body, key);
  return typeof value === 'string' ? value : undefined;
}

/** An error that the server has answered with. The status is 0 if it could not be reached. */
export class Refusal extends Error {
  readonly hint: string | undefined;
  /** For a broken schema, each failing path. */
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
