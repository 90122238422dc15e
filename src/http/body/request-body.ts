import { stringify as stringifyForm } from 'node:querystring';
import { parse as parseContentType } from 'content-type';
import express, { type Request, type RequestHandler } from 'express';
import { getErrorMessage, Problem, quote } from '../../core/errors.js';
import { requireHeap } from '../../core/heap.js';
import { decodeText, resolveEncoding } from '../../core/json/decode.js';
import { requireHeapForBody } from '../../core/json/heap-estimates.js';
import { parseJson, type ParseOptions } from '../../core/json/parse.js';
import { stringify } from '../../core/json/stringify.js';
import type { Json } from '../../core/json/value.js';
import type { Settings } from '../../settings/settings.js';
import { ENCODING_HINT, type FileHandler, parseMultipartForm, parseUrlEncodedForm } from './forms.js';
import { hasMiddlewareBody, readParsedBody } from './middleware-body.js';

export const JSON_MEDIA_TYPE = /^(?:application\/json|text\/json|[^/]+\/.+\+json)$/;
const URL_ENCODED_TYPE = 'application/x-www-form-urlencoded';
const MULTIPART_TYPE = 'multipart/form-data';
/** Detects JSON sent as a form, as by `curl -d`: the body starts like JSON, perhaps after a BOM, or has no `=`. */
const JSON_IN_FORM = /^(?:\xef\xbb\xbf)?\s*[[{"']|^\xff\xfe|^[^=]*$/;

const rawParsersByLimit = new Map<number, RequestHandler>();

function getRawParser(limit: number): RequestHandler {
  const parser = rawParsersByLimit.get(limit) ?? express.raw({ type: () => true, limit });
  rawParsersByLimit.set(limit, parser);
  return parser;
}

function decodeBody(bytes: Buffer, encoding: string | undefined): string {
  // A string needs up to two bytes for each byte of the body.
  requireHeap(2 * bytes.length, 'The body');
  const { text } = decodeText(bytes, { subject: 'body', encoding, hint: ENCODING_HINT });
  requireHeapForBody(text, ',');
  return text;
}

function isEmptyBuffer(body: unknown): boolean {
  return Buffer.isBuffer(body) && body.length === 0;
}

/** The body of one request. It is read only on demand, so that a rejected request is never parsed. */
export class RequestBody {
  #multipartForm: Promise<Json> | undefined;

  constructor(
    private readonly req: Request,
    private readonly limits: Settings['Limits'],
    private readonly handleFile?: FileHandler,
  ) {}

  get isMultipart(): boolean {
    return this.mediaType === MULTIPART_TYPE;
  }

  /** Returns a `RequestBody` for the same request that accepts uploaded files, and passes each to `handleFile`. */
  withFileHandler(handleFile: FileHandler): RequestBody {
    return new RequestBody(this.req, this.limits, handleFile);
  }

  get isPresent(): boolean {
    const { headers } = this.req;
    return headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
  }

  /** The `Content-Type` without its parameters. It is empty if the header is missing. */
  get mediaType(): string {
    return parseContentType(this.#contentType, { parameters: false }).type;
  }

  get isJsonOrUrlEncoded(): boolean {
    return this.isPresent && (JSON_MEDIA_TYPE.test(this.mediaType) || this.mediaType === URL_ENCODED_TYPE);
  }

  get parseOptions(): ParseOptions {
    return { subject: 'body', maxDepth: this.limits.Depth };
  }

  /** Returns the start of an error message about the media type, such as "A body with no Content-Type". */
  describe(): string {
    return this.mediaType ? `A body of the type ${quote(this.mediaType)}` : 'A body with no Content-Type';
  }

  /** Parses JSON or a form, as the `Content-Type` says. */
  async read(): Promise<Json> {
    const type = this.mediaType;
    if (hasMiddlewareBody(this.req, this.isPresent)) return readParsedBody(this.req, this.parseOptions);
    if (JSON_MEDIA_TYPE.test(type) || (!type && !this.isPresent)) return this.readJson();
    // The parsed form is cached, because parsing it again would store its files again.
    if (type === MULTIPART_TYPE)
      return (this.#multipartForm ??= this.#readWith((bytes) => this.#parseMultipart(bytes)));
    if (type === URL_ENCODED_TYPE) return this.#readWith((bytes, charset) => this.#parseUrlEncoded(bytes, charset));
    throw new Problem('unsupported_media_type', `${this.describe()} cannot be read.`, {
      hint: 'Send JSON with Content-Type: application/json, or a form.',
    });
  }

  /** Like `read`, but a body that is missing or has no bytes counts as `{}`, unless middleware has supplied one. */
  async readOrEmpty(): Promise<Json> {
    if (hasMiddlewareBody(this.req, this.isPresent)) return this.read();
    // A chunked body has to be received to learn whether it is empty. That is done only for JSON and URL-encoded forms.
    // Any other type is left to `read`, which rejects an unsupported type without receiving the body.
    const isEmpty = !this.isPresent || (this.isJsonOrUrlEncoded && isEmptyBuffer(await this.#receive()));
    return isEmpty ? {} : this.read();
  }

  /** Parses the body as JSON, whatever its `Content-Type` is. */
  readJson(): Promise<Json> {
    return this.#readWith((bytes, charset) => parseJson(decodeBody(bytes, charset), this.parseOptions));
  }

  /** Reads the body as a string, whatever its `Content-Type` is. If middleware has parsed it, returns that value. */
  readText(): Promise<Json> {
    return this.#readWith(decodeBody);
  }

  /** Stores the whole body as one uploaded file, and returns its URL. */
  async readAsFile(): Promise<string> {
    if (!this.handleFile) throw new Problem('unsupported_media_type', `${this.describe()} cannot be read.`);
    return this.handleFile(new File([(await this.readBytes()) ?? ''], '', { type: this.#contentType }));
  }

  /** Returns the decompressed body, if there is one. A body that middleware has already parsed is serialized again. */
  async readBytes(): Promise<Buffer | undefined> {
    if (!this.isPresent) return undefined;
    const body: unknown = hasMiddlewareBody(this.req, true) ? this.req.body : await this.#receive();
    if (Buffer.isBuffer(body) || typeof body === 'string') return Buffer.from(body);
    const value = readParsedBody(this.req, this.parseOptions);
    return Buffer.from(this.mediaType === URL_ENCODED_TYPE ? stringifyForm(value as never) : stringify(value));
  }

  get #maxBytes(): number {
    const { BodyBytes, UploadBytes = 0 } = this.limits;
    return this.handleFile ? BodyBytes + UploadBytes : BodyBytes;
  }

  get #contentType(): string {
    return this.req.headers['content-type'] ?? '';
  }

  /**
   * Returns the body's bytes. If the host app's parser has already consumed the stream, returns that parser's result.
   */
  async #receive(): Promise<unknown> {
    const rawParser = getRawParser(this.#maxBytes);
    const failure = await new Promise<unknown>((done) => rawParser(this.req, this.req.res!, done));
    if (failure) throw this.#toProblem(failure);
    return this.req.body;
  }

  #parseMultipart(bytes: Buffer): Promise<Json> {
    requireHeapForBody(bytes.toString('latin1'), '\n');
    return parseMultipartForm(bytes, this.#contentType, this.handleFile);
  }

  #parseUrlEncoded(bytes: Buffer, charset: string | undefined): Json {
    const text = bytes.toString('latin1');
    if (JSON_IN_FORM.test(text)) return parseJson(decodeBody(bytes, charset), this.parseOptions);
    requireHeapForBody(text, '&');
    return parseUrlEncodedForm(text, charset);
  }

  async #readWith(parse: (bytes: Buffer, charset: string | undefined) => Json | Promise<Json>): Promise<Json> {
    const { charset } = parseContentType(this.#contentType).parameters;
    if (charset !== undefined && !resolveEncoding(charset)) {
      throw new Problem('unsupported_media_type', `The charset ${quote(charset)} is not supported.`, {
        hint: 'Send UTF-8.',
      });
    }
    if (hasMiddlewareBody(this.req, this.isPresent)) return readParsedBody(this.req, this.parseOptions);
    const body = this.isPresent ? await this.#receive() : undefined;
    if (typeof body === 'string') return parse(Buffer.from(body), 'utf-8');
    if (body === undefined || isEmptyBuffer(body)) throw new Problem('invalid_body', 'The request has no body.');
    return Buffer.isBuffer(body) ? parse(body, charset) : readParsedBody(this.req, this.parseOptions, this.mediaType);
  }

  #toProblem(failure: object & { type?: string }): Problem {
    if (failure.type === 'entity.too.large') {
      return new Problem('body_too_large', `The body is larger than ${this.#maxBytes} bytes.`, {
        hint: `The setting Limits.${this.handleFile ? 'UploadBytes' : 'BodyBytes'} raises the limit.`,
      });
    }
    const code = failure.type === 'encoding.unsupported' ? 'unsupported_media_type' : 'invalid_body';
    return new Problem(code, `The body cannot be read: ${getErrorMessage(failure)}.`);
  }
}
