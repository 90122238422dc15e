import type { Json } from '../../core/json/value.js';

export interface MockParameter {
  readonly name: string;
  readonly in: 'path' | 'query';
  readonly example?: string | undefined;
}

export interface MockResponse {
  readonly status: number;
  readonly contentType: string;
  /** Undefined if the response has no body. */
  readonly body: Json | undefined;
  /** Whether only the requests that meet a condition get this response. */
  readonly isConditional: boolean;
}

/** One path of a mock route, for the OpenAPI document. */
export interface PublishedMock {
  /** An OpenAPI path template, such as `/pay/{id}`. */
  readonly template: string;
  /** The methods to list, in lower case. */
  readonly methods: readonly string[];
  /** Whether the route names no method. It then matches every method, and `methods` holds only the usual ones. */
  readonly matchesAnyMethod: boolean;
  /** Whether the route replays responses that the proxy has recorded, or that come from a HAR file. */
  readonly isRecorded: boolean;
  readonly description: string | undefined;
  readonly parameters: readonly MockParameter[];
  /** Undefined if the responses are not known in advance, because the route's `fetch` or a middleware produces them. */
  readonly responses: readonly MockResponse[] | undefined;
}
