import type { JsonObject } from './json/value.js';

/** Every error code with its usual HTTP status. Codes are stable: clients match on them. */
export const STATUS_BY_CODE = {
  bad_request: 400,
  invalid_host: 400,
  invalid_url: 400,
  invalid_query: 400,
  invalid_json: 400,
  invalid_encoding: 400,
  invalid_body: 400,
  invalid_id: 400,
  invalid_patch: 400,
  too_deep: 400,
  regex_too_slow: 400,
  response_too_large: 400,
  too_many_items: 400,
  reserved_name: 400,
  not_a_collection: 400,
  is_a_collection: 400,
  invalid_graphql: 400,
  query_too_costly: 400,
  token_refused: 400,
  invalid_account: 400,
  contract_violation: 400,
  placeholder_refused: 400,
  unauthenticated: 401,
  forbidden: 403,
  foreign_origin: 403,
  read_only: 403,
  route_not_found: 404,
  resource_not_found: 404,
  item_not_found: 404,
  path_not_found: 404,
  job_not_found: 404,
  sandbox_not_found: 404,
  snapshot_not_found: 404,
  backup_not_found: 404,
  mock_not_found: 404,
  overlay_not_found: 404,
  upload_not_found: 404,
  method_not_allowed: 405,

  not_acceptable: 406,
  id_taken: 409,
  patch_test_failed: 409,
  array_file: 409,
  document_conflict: 409,
  write_conflict: 409,
  precondition_failed: 412,
  body_too_large: 413,
  patch_too_large: 413,
  file_too_large: 413,
  upload_too_large: 413,
  out_of_memory: 413,
  unsupported_media_type: 415,
  range_not_satisfiable: 416,
  schema_violation: 422,
  cannot_generate: 422,
  upgrade_required: 426,
  too_many_jobs: 429,
  too_many_sandboxes: 429,
  too_many_snapshots: 429,
  internal_error: 500,
  simulated_error: 500,
  script_failed: 500,
  middleware_failed: 500,
  job_interrupted: 500,
  not_implemented: 501,
  upstream_failed: 502,
  source_unreadable: 503,
  source_locked: 503,
  save_failed: 503,
  database_unavailable: 503,
  shutting_down: 503,
  upstream_timeout: 504,
} as const;

export type ErrorCode = keyof typeof STATUS_BY_CODE;

export interface ProblemOptions {
  readonly hint?: string | undefined;
  readonly status?: number;
  readonly headers?: Readonly<Record<string, string>>;
  /** Extra members for the error response body, for protocols that require their own. */
  readonly members?: JsonObject;
  readonly cause?: unknown;
}

/** A failure that the user can act on. Its message and hint are safe to show. */
export class Problem extends Error {
  override readonly name = 'Problem';
  readonly status: number;
  readonly hint: string | undefined;
  readonly headers: Readonly<Record<string, string>>;
  readonly members: JsonObject;

  constructor(
    readonly code: ErrorCode,
    detail: string,
    { hint, status, headers = {}, members = {}, cause }: ProblemOptions = {},
  ) {
    super(detail, cause === undefined ? undefined : { cause });
    this.status = status ?? STATUS_BY_CODE[code];
    this.hint = hint;
    this.headers = headers;
    this.members = members;
  }
}

/** An error that prevents the server from starting, such as an invalid flag, option or setting. */
export class StartError extends Error {
  override readonly name = 'StartError';
}

export function getErrorMessage(error: unknown): string {
  if (error instanceof Problem && error.hint) return `${error.message} ${error.hint}`;
  // Not `instanceof Error`: Jest gives tests their own `Error` class, and Node's own errors are not instances of it.
  return typeof error === 'object' && error && 'message' in error ? String(error.message) : String(error);
}

/** Returns the `code` of a system error, such as `ENOENT`. */
export function getSystemErrorCode(error: unknown): string | undefined {
  return typeof error === 'object' && error && 'code' in error ? String(error.code) : undefined;
}

const MAX_QUOTE_LENGTH = 80;

/** Quotes user input for an error message. The result is truncated and fits on one line. */
export function quote(text: string): string {
  return JSON.stringify(text.length > MAX_QUOTE_LENGTH ? `${text.slice(0, MAX_QUOTE_LENGTH)}…` : text);
}

/**
 * Returns an error's message without its final period, for use inside another sentence.
 * Falls back to the code, because a failed connection to a host with several addresses has no message.
 */
export function getErrorClause(error: unknown): string {
  return (getErrorMessage(error) || (getSystemErrorCode(error) ?? '')).replace(/\.$/, '');
}
