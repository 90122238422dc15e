import { stringify as stringifyForm } from 'node:querystring';
import { Inject, Injectable } from '@nestjs/common';
import { parse as parseContentType } from 'content-type';
import express, { type Request, type RequestHandler } from 'express';
import { getErrorMessage, Problem, quote } from '../../core/errors.js';
import { requireHeap } from '../../core/heap.js';
import { decodeText, resolveEncoding } from '../../core/json/decode.js';
import { parseJson, type ParseOptions } from '../../core/json/parse.js';
import { stringify } from '../../core/json/stringify.js';
import type { Json } from '../../core/json/value.js';
import { requireHeapForBody } from '../../core/json/heap-estimates.js';
import { SETTINGS, type Settings } from '../../settings/settings.js';
import { readParsedBody, hasMiddlewareBody } from './host-body.js';
import { ENCODING_HINT, parseMultipartForm, parseUrlEncodedForm } from './forms.js';

export const JSON_TYPE = /^(?:application\/json|text\/json|[^/]+\/.+\+json)$/;
const URL_ENCODED = 'application/x-www-form-urlencoded';
const MULTIPART = 'multipart/form-data';
/** Detects JSON sent as a form, as by `curl -d`: the body starts like JSON, perhaps after a BOM, or has no `=`. */
const JSON_IN_FORM = /^(?:\xef\xbb\xbf)?\s*[[{"']|^\xff\xfe|^[^=]*$/;

export function getMediaType(req: Request): string {
  return parseContentType(req.headers['content-type'] ?? '', { parameters: false }).type;
}

export function describeMediaType(req: Request): string {
  const type = getMediaType(req);
  return type ? `A body of the type ${quote(type)}` : 'A body with no Content-Type';
}

export function hasBody({ headers }: Request): boolean {
  return headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
}

function decodeBody(bytes: Buffer, encoding: string | undefined): string {
  requireHeap(2 * bytes.length, 'The body');
  const { text } = decodeText(bytes, { subject: 'body', encoding, hint: ENCODING_HINT });
  requireHeapForBody(text, ',');
  return text;
}

function emptyBodyError(): Problem {
  return new Problem('invalid_body', 'The request has no body.');
}

/** Reads a request body only when a controller asks for it, so that a rejected request is never parsed. */
@Injectable()
export class BodyReader {
  readonly parseOptions: ParseOptions;
  readonly #maxBytes: number;
  readonly #rawParser: RequestHandler;

  constructor(@Inject(SETTINGS) { Limits }: Settings) {
    this.parseOptions = { subject: 'body', maxDepth: Limits.Depth };
    this.#maxBytes = Limits.BodyBytes;
    this.#rawParser = express.raw({ type: () => true, limit: Limits.BodyBytes });
  }

  /** Whether the request has JSON or a URL-encoded form. */
  canRead(req: Request): boolean {
    const type = getMediaType(req);
    return hasBody(req) && (JSON_TYPE.test(type) || type === URL_ENCODED);
  }

  /** Parses a JSON body or a form. */
  async readValue(req: Request): Promise<Json> {
    const type = getMediaType(req);
    if (hasMiddlewareBody(req, hasBody(req))) return readParsedBody(req, '', this.parseOptions);
    if (JSON_TYPE.test(type) || (!type && !hasBody(req))) return this.json(req);
    if (type === MULTIPART) return this.#read(req, (bytes) => parseMultipartForm(bytes, req.headers['content-type']!));
    if (type === URL_ENCODED) {
      return this.#read(req, (bytes, charset) =>
        JSON_IN_FORM.test(bytes.toString('latin1'))
          ? this.#parseJson(bytes, charset)
          : parseUrlEncodedForm(bytes, charset),
      );
    }
    throw new Problem('unsupported_media_type', `${describeMediaType(req)} cannot be read.`, {
      hint: 'Send JSON with Content-Type: application/json, or a form.',
    });
  }

  /** Parses the body as JSON, whatever its Content-Type is. */
  json(req: Request): Promise<Json> {
    return this.#read(req, (bytes, charset) => this.#parseJson(bytes, charset));
  }

  /** Reads the body as a string, whatever its Content-Type is. */
  text(req: Request): Promise<Json> {
    return this.#read(req, decodeBody);
  }

  /** Returns the decompressed body, for forwarding. A body that middleware has already parsed is serialized again. */
  async bytes(req: Request): Promise<Buffer | undefined> {
    if (!hasBody(req)) return undefined;
    if (!hasMiddlewareBody(req, true)) await this.#readRawBody(req);
    const body: unknown = req.body;
    if (Buffer.isBuffer(body) || typeof body === 'string') return Buffer.from(body);
    const value = readParsedBody(req, '', this.parseOptions);
    return Buffer.from(getMediaType(req) === URL_ENCODED ? stringifyForm(value as never) : stringify(value));
  }

  async #readRawBody(req: Request): Promise<void> {
    const failure = await new Promise<unknown>((done) => void this.#rawParser(req, req.res!, done));
    if (failure) throw this.#toProblem(failure);
  }

  #parseJson(bytes: Buffer, charset: string | undefined): Json {
    return parseJson(decodeBody(bytes, charset), this.parseOptions);
  }

  async #read(
    req: Request,
    parse: (bytes: Buffer, charset: string | undefined) => Json | Promise<Json>,
  ): Promise<Json> {
    const { charset } = parseContentType(req.headers['content-type'] ?? '').parameters;
    if (charset !== undefined && !resolveEncoding(charset)) {
      throw new Problem('unsupported_media_type', `The charset ${quote(charset)} is not supported.`, {
        hint: 'Send UTF-8.',
      });
    }
    if (hasMiddlewareBody(req, hasBody(req))) return readParsedBody(req, '', this.parseOptions);
    if (!hasBody(req)) throw emptyBodyError();
    await this.#readRawBody(req);

    // The host app's body parser may have consumed the stream already.
    const body: unknown = req.body;
    if (typeof body === 'string') return parse(Buffer.from(body), 'utf-8');
    if (body === undefined || (Buffer.isBuffer(body) && body.length === 0)) throw emptyBodyError();
    return Buffer.isBuffer(body) ? parse(body, charset) : readParsedBody(req, getMediaType(req), this.parseOptions);
  }

  #toProblem(failure: object & { type?: string }): Problem {
    if (failure.type === 'entity.too.large') {
      return new Problem('body_too_large', `The body is larger than ${this.#maxBytes} bytes.`, {
        hint: 'The setting Limits.BodyBytes raises the limit.',
      });
    }
    const code = failure.type === 'encoding.unsupported' ? 'unsupported_media_type' : 'invalid_body';
    return new Problem(code, `The body cannot be read: ${getErrorMessage(failure)}.`);
  }
}
