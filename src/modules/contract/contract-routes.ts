import { Injectable } from '@nestjs/common';
import { Problem, quote } from '../../core/errors.js';
import { asText, stringify } from '../../core/json/stringify.js';
import { getField, type Json } from '../../core/json/value.js';
import { AccessRules } from '../../data/access-rules.js';
import { DataService } from '../../data/data.service.js';
import { isRead } from '../../http/methods.js';
import type { PlainRequest } from '../../http/plain-request.js';
import { Content, createRawReply, mayHaveBody, Reply } from '../../http/reply/reply.js';
import { DynamicRoutes, type RouteRequest } from '../../http/routing/dynamic-routes.js';
import type { RouteHandler } from '../../http/routing/internal-route.js';
import { createMethodNotAllowedError, RouteTable } from '../../http/routing/route-table.js';
import { decodeComponent } from '../../http/url.js';
import { renderXml } from '../negotiation/negotiation.module.js';
import { CollectionHandler } from './collection-handler.js';
import { Contract, type ContractPath } from './contract.js';
import { type ContractResponse, isJsonType, listContractResponses } from './examples.js';
import { Validator } from './validator.js';

const PATH_PARAMETER = /\{([^/{}]+)\}/g;
/** On a collection's paths, these methods read or write the data. Any other method gets an example response. */
const LIST_DATA_METHODS = new Set(['GET', 'HEAD', 'POST', 'PUT']);
const ITEM_DATA_METHODS = new Set(['GET', 'HEAD', 'PUT', 'PATCH', 'DELETE']);
const PRINTABLE_HEADER = /^[\w-]+: [ -~]*$/;

interface Matcher {
  readonly path: ContractPath;
  readonly regex: RegExp;
  /** The names of the path parameters, in the order of the groups of `regex`. */
  readonly names: readonly string[];
  /** Whether the path starts with a literal segment. Only such a path may override a built-in route. */
  readonly startsWithLiteral: boolean;
}

function compileMatcher(path: ContractPath, prefix: string): Matcher {
  const template = prefix + path.template.replace(/^\/$/, '');
  // The parts alternate between literal text and the name of a parameter.
  const parts = template.split(PATH_PARAMETER);
  const regexParts = parts.map((part, index) =>
    index % 2 ? '([^/]+)' : encodeURI(part).replaceAll(/[^\w/%]/g, '\\$&'),
  );
  return {
    path,
    regex: new RegExp(`^${regexParts.join('')}/?$`),
    names: parts.filter((_, index) => index % 2),
    startsWithLiteral: !template.startsWith('/{'),
  };
}

/** Sorts a literal segment before a path parameter in the same position. */
function getSortKey({ template }: ContractPath): string {
  return template
    .split('/')
    .map((segment) => Number(segment.includes('{')))
    .join('');
}

/** Returns the value of one preference in the Prefer header, such as `code=404`. */
function getPreference({ headers }: PlainRequest, name: string): string | undefined {
  const pattern = new RegExp(`(?:^|[,;\\s])${name}\\s*=\\s*(?:"([^"]*)"|([^,;\\s]+))`, 'i');
  const [, quoted, bare] = pattern.exec(String(headers.prefer ?? '')) ?? [];
  return quoted ?? bare;
}

/** Matches requests to the operations of the contract, validates them, and responds with data or an example. */
@Injectable()
export class ContractRoutes {
  readonly #matchers: readonly Matcher[];
  readonly #validator: Validator;

  constructor(
    private readonly contract: Contract,
    private readonly collectionHandler: CollectionHandler,
    private readonly routes: RouteTable,
    private readonly dataService: DataService,
    private readonly accessRules: AccessRules,
    dynamicRoutes: DynamicRoutes,
  ) {
    // A contract that this server generated also lists the server's own routes. Those paths are left out here, so that
    // an example response does not replace the real route. The paths of collections are kept. With no API prefix, any
    // path may be one of the server's own.
    const isOwnRoute = (template: string): boolean =>
      !routes.apiPath || routes.isUnderApiPrefix(template) || routes.findBuiltIn(template) !== undefined;
    const paths = contract.paths.filter(
      ({ collection, template }) => collection || !(contract.isSelfGenerated && isOwnRoute(template)),
    );
    const ranked = paths.toSorted((a, b) => getSortKey(a).localeCompare(getSortKey(b)));
    this.#matchers = [...new Set([contract.base, ''])].flatMap((prefix) =>
      ranked.map((path) => compileMatcher(path, prefix)),
    );
    this.#validator = new Validator(contract.document);
    dynamicRoutes.findContractHandler = async (routeRequest) => this.#findHandler(routeRequest);
  }

  #findHandler({ method, path, builtIn }: RouteRequest): RouteHandler | undefined {
    // The contract never overrides the login routes, since clients need them to reach the protected routes.
    const isLogin = builtIn?.setting.startsWith('Authentication.') || this.routes.findAlias(method, path);
    if (builtIn?.isPrefix || isLogin) return undefined;
    const allowedMethods: string[] = [];
    for (const { path: contractPath, regex, names, startsWithLiteral } of this.#matchers) {
      const match = (!builtIn || startsWithLiteral) && regex.exec(path);
      if (!match) continue;
      const { operations, collection } = contractPath;
      const operation = operations.get(method) ?? (method === 'HEAD' ? operations.get('GET') : undefined);
      if (operation) {
        const values = match.slice(1).map(decodeComponent);
        const pathValues = Object.fromEntries(names.map((name, index) => [name, values[index]]));
        const handler: RouteHandler = (request) => this.#handle(request, contractPath, operation, pathValues);
        return Object.assign(handler, { followsAccessRules: collection !== undefined });
      }
      allowedMethods.push(...operations.keys());
    }
    if (allowedMethods.length === 0 || builtIn || this.contract.isSelfGenerated) return undefined;
    return () => Promise.reject(createMethodNotAllowedError(method, [...new Set(allowedMethods)]));
  }

  async #handle(
    request: PlainRequest,
    { definition, collection }: ContractPath,
    operation: Json,
    pathValues: Record<string, string | undefined>,
  ): Promise<Reply> {
    const { caller } = request;
    // A caller without credentials must not learn from the validation what a private collection expects.
    if (collection && !isRead(request) && !this.accessRules.hasCredentials(caller))
      this.dataService.requireWritable(caller, [collection.name]);
    const { document } = this.contract;
    const parameters = [...document.list(operation, 'parameters'), ...document.list(definition, 'parameters')];
    const generatedIdField = collection?.generatesIds ? collection.idField : undefined;
    await this.#validator.check({ request, pathValues, parameters, operation, generatedIdField });
    const code = getPreference(request, 'code');
    const example = getPreference(request, 'example');
    const response = this.#selectResponse(listContractResponses(document, operation), code, example);
    const id = collection?.idParameter && pathValues[collection.idParameter];
    const isDataMethod = (id ? ITEM_DATA_METHODS : LIST_DATA_METHODS).has(request.method);
    if (!collection || !isDataMethod || (code ?? example) !== undefined) {
      // Access rules do not cover example responses, so these need credentials even on a public collection's path.
      this.accessRules.requireCredentials(caller);
      return this.#buildExampleReply(response, example);
    }
    const reply = await this.collectionHandler.handle({ request, collection, id, parameters });
    reply.status = response.status < 300 ? response.status : 200;
    if (!isRead(request) && (response.media.length === 0 || reply.status === 204)) reply.content = undefined;
    return reply;
  }

  /**
   * Picks the response that the `Prefer` header asks for by its status `code` or by the name of an `example`. Without
   * either, it picks the first.
   */
  #selectResponse(
    responses: readonly ContractResponse[],
    code: string | undefined,
    example: string | undefined,
  ): ContractResponse {
    const hasExample = ({ media }: ContractResponse): boolean =>
      example === undefined ||
      media.some(([, mediaType]) => this.contract.examples.findByName(mediaType, example) !== undefined);
    const codes = code !== undefined && /^[2-5]\d\d$/.test(code) ? [code, `${code[0]}XX`, 'DEFAULT'] : [];
    const matching =
      code === undefined
        ? responses
        : codes.flatMap((candidate) => responses.filter((response) => response.code.toUpperCase() === candidate));
    const response = matching.find(hasExample);
    if (response) return code === undefined ? response : { ...response, status: Number(code) };
    if ((code ?? example) === undefined) return { code: '', status: 200, definition: {}, media: [] };
    const requested =
      example !== undefined && matching.length > 0 ? `example ${quote(example)}` : `response ${quote(code ?? '')}`;
    throw new Problem('bad_request', `The contract has no ${requested} for this operation.`, {
      hint: `Its responses are ${responses.map((declared) => declared.code).join(', ')}.`,
    });
  }

  #buildExampleReply({ status, definition, media }: ContractResponse, name: string | undefined): Reply {
    const { document, examples } = this.contract;
    const headers: Reply['headers'] = {};
    for (const [header, headerDefinition] of document.entries(definition, 'headers')) {
      const text = asText(examples.listDeclared(headerDefinition)[0] ?? '');
      if (text && !/^content-/i.test(header) && PRINTABLE_HEADER.test(`${header}: ${text}`)) headers[header] = text;
    }
    const [type = '', mediaType] =
      media.find(([, candidate]) => name === undefined || examples.findByName(candidate, name) !== undefined) ?? [];
    const value = name === undefined ? examples.getOrGenerate(mediaType) : examples.findByName(mediaType, name);
    if (value === undefined || !mayHaveBody(status)) return new Reply(status, undefined, headers);
    if (type === 'application/json' || type.includes('*'))
      return new Reply(status, new Content(value, 'example'), headers);
    const rootName = document.findInSchema(getField(mediaType, 'schema'), 'xml', 'name');
    const isXmlData = type.includes('xml') && typeof value !== 'string';
    const text = isXmlData ? renderXml(value, typeof rootName === 'string' ? rootName : 'example') : asText(value);
    const bytes = Buffer.from(isJsonType(type) ? stringify(value) : text);
    return createRawReply(status, bytes, { ...headers, 'content-type': type });
  }
}
