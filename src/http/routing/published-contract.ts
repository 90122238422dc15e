import type { JsonObject } from '../../core/json/value.js';

/** Of the OpenAPI document that describes the data. A contract with this title came from there. */
export const DOCUMENT_TITLE = 'fake-server';

/** Provided where an OpenAPI contract is served, for Swagger UI to show. */
export abstract class PublishedContract {
  abstract readonly document: JsonObject;
  /** The path of its first server. */
  abstract readonly base: string;
}
