import { getField, isArray, type Json } from './exact-json.js';

function getStringField(body: Json | undefined, key: string): string | undefined {
  const value = getField(body, key);
  return typeof value === 'string' ? value : undefined;
}

/** An error response from the server. The status is 0 if the server could not be reached. */
export class ApiError extends Error {
  readonly hint: string | undefined;
  /** For a schema violation, the path and the message of each error. */
  readonly details: readonly string[];

  constructor(
    readonly status: number,
    body?: Json,
  ) {
    const fallback = status === 0 ? 'The server cannot be reached.' : `The server answered ${status}.`;
    super(getStringField(body, 'detail') ?? (typeof body === 'string' ? body : fallback));
    const errors = getField(body, 'errors');
    this.hint = getStringField(body, 'hint');
    this.details = isArray(errors)
      ? errors.map((error) => `${getStringField(error, 'path')} ${getStringField(error, 'message')}`)
      : [];
  }
}
