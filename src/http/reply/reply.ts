import type { Request } from 'express';
import { stringify } from '../../core/json/stringify.js';
import type { Json, JsonArray } from '../../core/json/value.js';

/** What an answer is about, before it has a format. */
export class Content {
  #json: string | undefined;

  constructor(
    readonly value: Json,
    /** What the value is called, for formats that need a name. */
    readonly name: string,
    /** The list itself, when `value` wraps it. */
    readonly rows?: JsonArray,
  ) {}

  get json(): string {
    return (this.#json ??= stringify(this.value));
  }
}

export interface Format {
  readonly contentType: string;
  /** Tells this format's bytes from another's in an ETag. */
  readonly tagSuffix: string;
  render(content: Content): string;
}

export const JSON_FORMAT: Format = {
  contentType: 'application/json; charset=utf-8',
  tagSuffix: '',
  render: (content) => content.json,
};

/** What controllers return. Interceptors refine it, and the adapter sends it. */
export class Reply {
  format = JSON_FORMAT;
  /** Whether it is a REST answer about one resource, as against an error or the answer of another route. */
  isOfResource: boolean | undefined;
  /** The target's stored value, for the ETag, where `content` is something else. */
  stored: Content | undefined;
  /** A body that is sent as it is, in place of `content`. Its type is among the headers. */
  bytes: Buffer | undefined;

  constructor(
    public status: number,
    public content?: Content | undefined,
    readonly headers: Record<string, string | string[]> = {},
  ) {}

  /** Mocks, scripts and other servers spell a name in any case. */
  header(lowerCaseName: string): string | string[] | undefined {
    for (const name in this.headers) if (name.toLowerCase() === lowerCaseName) return this.headers[name];
    return undefined;
  }
}

export function rawReply(status: number, bytes: Buffer, headers: Reply['headers']): Reply {
  return Object.assign(new Reply(status, undefined, headers), { bytes });
}

/** An answer that is only true for now. */
export function uncached(value: Json, name: string, status = 200): Reply {
  return new Reply(status, new Content(value, name), { 'Cache-Control': 'no-store' });
}

/** Provided by a feature that has the last word on answers, errors included. */
export abstract class ReplyRewriter {
  /** Never rejects. */
  abstract rewrite(req: Request, reply: Reply): Promise<Reply>;
}

export function mayHaveBody(status: number): boolean {
  return status !== 204 && status !== 304;
}
