import { Injectable } from '@nestjs/common';
import Negotiator from 'negotiator';
import { type ErrorCode, Problem, quote } from '../../../core/errors.js';
import { asText, stringify } from '../../../core/json/stringify.js';
import { getField, isContainer, type Json, type JsonArray } from '../../../core/json/value.js';
import { describeViolations } from '../../../data/schema-checks.js';
import { Log } from '../../../http/logging/log.js';
import { getMediaType } from '../../../http/media-type.js';
import type { PlainRequest } from '../../../http/plain-request.js';
import { Content, createRawReply, mayHaveBody, Reply } from '../../../http/reply/reply.js';
import { renderXml } from '../../negotiation/negotiation.module.js';
import type { ContractCall, StatefulCall } from '../contract-call.js';
import { Contract } from '../contract.js';
import {
  type ContractOperation,
  type ContractResponse,
  describeOperation,
  getSuccessResponse,
  isJsonType,
  type Media,
} from '../document/operations.js';
import { SchemaChecker } from '../validation/schema-checker.js';
import { convertText } from '../validation/text-values.js';
import { withProblemDetails, withStatusFields } from './outcome-fields.js';

/** A 200 without a body, for an operation that declares no suitable response. */
export const EMPTY_SUCCESS: ContractResponse = { code: '', status: 200, definition: {}, media: [] };

const PRINTABLE_HEADER = /^[\w-]+: [ -~]*$/;
const MAX_GENERATE_TRIES = 10;
const MAX_CAUSE_LENGTH = 1000;
/** A response cannot have a wildcard such as `image/*` as its type, so it gets a common type that matches. */
const TYPE_BY_RANGE = new Map([
  ['image/*', 'image/png'],
  ['text/*', 'text/plain'],
  ['audio/*', 'audio/mpeg'],
  ['video/*', 'video/mp4'],
  ['font/*', 'font/woff2'],
]);
/** For each of this server's error codes, the statuses to look for in the contract, in order of preference. */
const STATUSES_BY_ERROR_CODE: Partial<Record<ErrorCode, readonly string[]>> = {
  item_not_found: ['404'],
  contract_violation: ['400', '422'],
  id_taken: ['409'],
  unauthenticated: ['401'],
};

/** Builds the replies of a contract's operations: it chooses the media type, and adds the declared headers. */
@Injectable()
export class Responder {
  readonly #checker: SchemaChecker;
  readonly #exampleByMedia = new Map<Media, Json | undefined>();

  constructor(
    private readonly contract: Contract,
    private readonly log: Log,
  ) {
    this.#checker = new SchemaChecker(contract.document, contract.schemas, 'writeOnly', (message) =>
      log.warnOnce(message),
    );
  }

  /** Responds with an example. `code` and `name` are the status and the example that the request asks for, if any. */
  respondWithExample({ request, operation }: ContractCall, code?: string, name?: string): Reply {
    const { examples } = this.contract;
    const hasExample = ({ definition }: Media): boolean =>
      name === undefined || examples.findByName(definition, name) !== undefined;
    const response = this.#selectResponse(operation, code, name, hasExample);
    const media = this.chooseMedia(request, response.media.filter(hasExample));
    const value =
      name === undefined ? media && this.getExample(operation, media) : examples.findByName(media?.definition, name);
    if (media && name !== undefined) this.#warnIfInvalid(operation, media, value ?? null);
    return this.buildReply(response, media, value);
  }

  /**
   * Responds with the contract's own response for an error. Returns undefined if the contract has none, so that the
   * error is sent in this server's usual format. If the contract's response has neither an example nor a schema, this
   * method throws the error again, with that response's status.
   */
  respondWithError({ request, operation }: ContractCall, problem: Problem): Reply | undefined {
    const codes = STATUSES_BY_ERROR_CODE[problem.code];
    if (!codes) return undefined;
    const isAboutBody = stringify(problem.members.errors ?? '').includes('"/body');
    const findResponse = (code: string): ContractResponse | undefined =>
      operation.responses.find((each) => each.code.toLowerCase() === code);
    // An error in the request body prefers 422 to 400.
    const exactResponse = (isAboutBody ? codes.toReversed() : codes).map(findResponse).find(Boolean);
    // A `4XX` or `default` response is used only if it has a schema. `default` is skipped if it serves as the success
    // response, because the operation declares no other.
    const fallbackResponse = ['4xx', 'default']
      .map(findResponse)
      .find((each) => each !== getSuccessResponse(operation) && each?.media[0]?.schema);
    const response = exactResponse ?? (fallbackResponse && { ...fallbackResponse, status: problem.status });
    if (!response) return undefined;
    const { status } = response;
    const media = this.chooseMedia(request, response.media);
    const example = media && this.getExample(operation, media);
    if (!media || example === undefined) {
      const { code, message, hint, headers, members } = problem;
      throw new Problem(code, message, { status, hint, headers, members });
    }
    const { examples, schemas } = this.contract;
    const hasDeclaredExample = examples.listDeclared(media.definition).length > 0;
    const detailedExample = hasDeclaredExample ? example : withProblemDetails(example, media.schema, problem, schemas);
    const isValid =
      this.#checker.listViolations(media.schema, detailedExample, describeOperation(operation)).length === 0;
    const cause = problem.message.slice(0, MAX_CAUSE_LENGTH).replaceAll(/[^ -~]/g, '?');
    return this.buildReply(response, media, isValid ? detailedExample : example, {
      ...problem.headers,
      'X-Error-Detail': cause,
    });
  }

  /**
   * Whether the id in a request's path satisfies the schema of an item's id field. It is always true for a resource
   * that is one object instead of a list.
   */
  isValidId({ operation, action: { resource } }: StatefulCall, id: string): boolean {
    const value = convertText(id, resource.idSchema, this.contract.schemas);
    return (
      resource.isSingle ||
      this.#checker.listViolations(resource.idSchema, value, describeOperation(operation)).length === 0
    );
  }

  /**
   * Picks the media type that `Accept` prefers, or else the first. A browser's request for a page, whose `Accept`
   * starts with `text/html`, also gets the first, unless `text/html` is one of the types.
   */
  chooseMedia({ headers: { accept } }: PlainRequest, media: readonly Media[]): Media | undefined {
    if (media.length < 2 || !accept) return media[0];
    const types = media.map(({ type }) => getMediaType(type));
    if (accept.startsWith('text/html') && !types.includes('text/html')) return media[0];
    const preferred = new Negotiator({ headers: { accept } }).mediaType(types);
    return media[Math.max(types.indexOf(preferred ?? ''), 0)];
  }

  /**
   * Returns the first declared example, or else one that is generated from the schema. An invalid example is returned
   * too, with a warning in the log.
   */
  getExample(operation: ContractOperation, media: Media): Json | undefined {
    if (!this.#exampleByMedia.has(media)) {
      const [declared] = this.contract.examples.listDeclared(media.definition);
      const example = declared === undefined ? this.#generateExample(operation, media) : declared;
      if (example !== undefined) this.#warnIfInvalid(operation, media, example);
      this.#exampleByMedia.set(media, example);
    }
    return this.#exampleByMedia.get(media);
  }

  /**
   * Builds a reply with the response's status and declared headers, which `headers` override. `name` is the default
   * name of the root element in XML. `rows` are the items of a list, for CSV.
   */
  buildReply(
    response: ContractResponse,
    media: Media | undefined,
    value: Json | undefined,
    headers: Reply['headers'] = {},
    name = 'example',
    rows?: JsonArray,
  ): Reply {
    const { status } = response;
    const allHeaders = { ...this.#buildHeaders(response, headers), ...headers };
    if (!media || value === undefined || !mayHaveBody(status)) return new Reply(status, undefined, allHeaders);
    const { type, schema } = media;
    if (isJsonType(type)) {
      const reply = new Reply(status, new Content(value, name, rows), allHeaders);
      if (type !== 'application/json' && !type.includes('*')) reply.jsonContentType = type;
      return reply;
    }
    const rootName = getField(this.contract.schemas.get(schema, 'xml'), 'name');
    const text =
      type.includes('xml') && isContainer(value)
        ? renderXml(value, typeof rootName === 'string' ? rootName : name)
        : asText(value);
    const contentType = type.includes('*')
      ? (TYPE_BY_RANGE.get(getMediaType(type)) ?? 'application/octet-stream')
      : type;
    return createRawReply(status, Buffer.from(text), { ...allHeaders, 'content-type': contentType });
  }

  #buildHeaders({ definition }: ContractResponse, explicitHeaders: Reply['headers']): Reply['headers'] {
    const { document, examples } = this.contract;
    const explicitNames = Object.keys(explicitHeaders).map((name) => name.toLowerCase());
    const headers: Reply['headers'] = {};
    for (const [name, header] of document.entries(definition, 'headers')) {
      const isRequired = getField(header, 'required') === true;
      const generate = (): Json => examples.generate(getField(header, 'schema') ?? {}, 'header', { key: name });
      const text = [examples.listDeclared(header)[0] ?? (isRequired ? generate() : '')].flat().map(asText).join(', ');
      const mayUseExample =
        !explicitNames.includes(name.toLowerCase()) &&
        !/^(?:content-(?:type|length|encoding)|transfer-encoding)$/i.test(name);
      if (text && mayUseExample && PRINTABLE_HEADER.test(`${name}: ${text}`)) headers[name] = text;
    }
    return headers;
  }

  /**
   * Generates an example from the schema. The first try copies the examples of the schema's fields. If the result is
   * invalid, the next tries generate those fields too. If no try is valid, the first one is returned.
   */
  #generateExample(operation: ContractOperation, media: Media): Json | undefined {
    const { schema } = media;
    if (schema === undefined) return undefined;
    const { status = 200 } = operation.responses.find((response) => response.media.includes(media)) ?? {};
    const subject = operation.template.split('/').findLast((segment) => !segment.includes('{')) ?? '';
    const generate = (tries: number): Json =>
      this.contract.examples.generate(schema, subject, { variant: tries || undefined });
    for (let tries = 0; tries < MAX_GENERATE_TRIES; tries++) {
      const value = generate(tries);
      const valid = [withStatusFields(value, status), value].find(
        (each) => this.#checker.listViolations(schema, each, describeOperation(operation)).length === 0,
      );
      if (valid !== undefined) return valid;
    }
    return generate(0);
  }

  #warnIfInvalid(operation: ContractOperation, { type, schema }: Media, example: Json): void {
    const subject = describeOperation(operation);
    const violations = isJsonType(type) ? this.#checker.listViolations(schema, example, subject) : [];
    if (violations.length > 0)
      this.log.warnOnce(
        `${subject}: the example breaks its schema, and is sent as it is: ${describeViolations(violations)}.`,
      );
  }

  /**
   * Selects the response for the requested status `code` and example `name`. An exact code comes before a range such as
   * `4XX`, and `default` comes last. Throws if the request asks for something that the contract does not declare.
   */
  #selectResponse(
    { responses }: ContractOperation,
    code: string | undefined,
    name: string | undefined,
    hasExample: (media: Media) => boolean,
  ): ContractResponse {
    const codes = code !== undefined && /^[2-5]\d\d$/.test(code) ? [code, `${code[0]}XX`, 'DEFAULT'] : [];
    const matching =
      code === undefined
        ? responses
        : codes.flatMap((each) => responses.filter((response) => response.code.toUpperCase() === each));
    const response = matching.find(({ media }) => name === undefined || media.some(hasExample));
    if (response) return code === undefined ? response : { ...response, status: Number(code) };
    if ((code ?? name) === undefined) return EMPTY_SUCCESS;
    const requested =
      name !== undefined && matching.length > 0 ? `example ${quote(name)}` : `response ${quote(code ?? '')}`;
    throw new Problem('bad_request', `The contract has no ${requested} for this operation.`, {
      hint: `Its responses are ${responses.map((declared) => declared.code).join(', ')}.`,
    });
  }
}
