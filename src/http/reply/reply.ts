import type { Request } from 'express';
import { computeFingerprint } from '../../core/json/fingerprint.js';
import { jsonToJs } from '../../core/json/from-js.js';
import { type HeapCosts, requireHeapForResponse } from '../../core/json/heap-estimates.js';
import { stringify } from '../../core/json/stringify.js';
import type { Json, JsonArray } from '../../core/json/value.js';
import { getOrCacheSerializedList, type SerializedList } from './serialized-list-cache.js';

/**
 * The value of a response body, before it is serialized. Every conversion first checks that its result fits in the
 * heap, because a response with embedded items can be far larger than the stored data.
 */
export class Content {
  #json: string | undefined;
  /** Undefined until the cache has been checked. Null if the value is not a cached list. */
  #cachedList: SerializedList | null | undefined;

  constructor(
    readonly value: Json,
    /** What the value is called, for formats that need a name, as XML does for its root element. */
    readonly name: string,
    /** The items of a list response. They differ from `value` if the list is wrapped, as in `{ results, count }`. */
    readonly rows?: JsonArray,
  ) {}

  get json(): string {
    if (this.#json === undefined) {
      requireHeapForResponse(this.value);
      this.#json = stringify(this.value);
    }
    return this.#json;
  }

  /** The fingerprint of `json`. */
  get fingerprint(): string {
    return this.cachedList?.fingerprint ?? computeFingerprint(this.json);
  }

  /** Like `render`, but returns the cached bytes if the format is JSON and the same list was sent recently. */
  toBody(format: Format): string | Buffer {
    return (format.render === JSON_FORMAT.render && this.cachedList?.bytes) || this.render(format);
  }

  protected get cachedList(): SerializedList | null {
    if (this.#cachedList === undefined)
      this.#cachedList = getOrCacheSerializedList(this.value, () => this.json) ?? null;
    return this.#cachedList;
  }

  render(format: Format): string {
    if (format.heapCosts) requireHeapForResponse(this.value, format.heapCosts);
    return format.render(this);
  }

  /** Returns a copy that the user's code may change. */
  toJs(): unknown {
    requireHeapForResponse(this.value);
    return jsonToJs(this.value);
  }
}

/** A way to serialize a response body, such as JSON, CSV or XML. */
export interface Format {
  readonly contentType: string;
  /** Appended to the ETag, so that each format has a different one. */
  readonly etagSuffix: string;
  /** The memory that `render` needs. It is omitted if `render` only uses `Content.json`. */
  readonly heapCosts?: HeapCosts;
  render(content: Content): string;
}

export const JSON_FORMAT: Format = {
  contentType: 'application/json; charset=utf-8',
  etagSuffix: '',
  render: (content) => content.json,
};

/** The response that a controller returns. Interceptors may modify it, and `ReplyAdapter` sends it. */
export class Reply {
  format = JSON_FORMAT;
  /** What a response of the REST API is about: one resource, or all the data. It is undefined for other responses. */
  restSubject: 'resource' | 'all' | undefined;
  /** The stored value to compute the ETag from, if it differs from `content`. */
  etagContent: Content | undefined;
  /** The Content-Type to send if the format is JSON, such as `application/hal+json`. */
  jsonContentType: string | undefined;
  /** A raw body to send instead of `content`. Its Content-Type is in `headers`. */
  bytes: Buffer | undefined;
  /** The rest of a raw body, which is sent after `bytes` as it arrives. If it throws, the connection is closed. */
  stream: AsyncIterable<Buffer> | undefined;

  constructor(
    public status: number,
    public content?: Content | undefined,
    readonly headers: Record<string, string | string[]> = {},
  ) {}

  /** Looks up a header case-insensitively, since mocks, scripts and upstream servers may use any case. */
  getHeader(lowerCaseName: string): string | string[] | undefined {
    for (const name in this.headers) if (name.toLowerCase() === lowerCaseName) return this.headers[name];
    return undefined;
  }
}

export function createRawReply(status: number, bytes: Buffer, headers: Reply['headers']): Reply {
  return Object.assign(new Reply(status, undefined, headers), { bytes });
}

/** Builds a reply that must not be cached. `name` is what the value is called, as for the root element in XML. */
export function createUncachedReply(value: Json, name: string, status = 200): Reply {
  return new Reply(status, new Content(value, name), { 'Cache-Control': 'no-store' });
}

/** The parts of an Express request that a `ReplyRewriter` reads. */
export type RewriterRequest = Pick<Request, 'method' | 'originalUrl' | 'baseUrl' | 'headers'>;

/**
 * An optional provider that can change a response, including an error, just before it is sent. The user's custom
 * response scripts run through it.
 */
export abstract class ReplyRewriter {
  /**
   * Returns an error reply if the user's script fails. The promise rejects only if `reply` is too large for the heap.
   */
  abstract rewrite(req: RewriterRequest, reply: Reply): Promise<Reply>;
}

export function mayHaveBody(status: number): boolean {
  return status !== 204 && status !== 304;
}
