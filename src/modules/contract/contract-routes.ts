import { Injectable } from '@nestjs/common';
import { Problem, quote } from '../../core/errors.js';
import { asText, stringify } from '../../core/json/stringify.js';
import { getField, type Json } from '../../core/json/value.js';
import { AccessRules } from '../../data/access-rules.js';
import { DataService } from '../../data/data.service.js';
import { isRead } from '../../http/methods.js';
import type { PlainRequest } from '../../http/plain-request.js';
import { Content, mayHaveBody, rawReply, Reply } from '../../http/reply/reply.js';
import { DynamicRoutes, type RouteHandler, type RouteRequest } from '../../http/routing/dynamic-routes.js';
import { methodNotAllowed, RouteTable } from '../../http/routing/route-table.js';
import { decodeComponent } from '../../http/url.js';
import { renderXml } from '../negotiation/negotiation.module.js';
import { CollectionHandler } from './collection-handler.js';
import { Contract, type ContractPath } from './contract.js';
import { type ContractResponse, isJsonType, listContractResponses } from './examples.js';
import { Validator } from './validator.js';

const TEMPLATE = /\{([^/{}]+)\}/g;
const LIST_DATA_METHODS = new Set(['GET', 'HEAD', 'POST', 'PUT']);
const ITEM_DATA_METHODS = new Set(['GET', 'HEAD', 'PUT', 'PATCH', 'DELETE']);
const PRINTABLE_HEADER = /^[\w-]+: [ -~]*$/;

interface Matcher {
  readonly path: ContractPath;
  readonly regex: RegExp;
  readonly names: readonly string[];
  /** Whether the path starts with a literal segment. Only such a path may override a built-in route. */
  readonly isSpecific: boolean;
}

function compileMatcher(path: ContractPath, prefix: string): Matcher {
  const whole = prefix + path.template.replace(/^\/$/, '');
  const source = whole
    .split(TEMPLATE)
    .map((part, index) => (index % 2 === 0 ? encodeURI(part).replaceAll(/[^\w/%]/g, '\\$&') : '([^/]+)'));
  return {
    path,
    regex: new RegExp(`^${source.join('')}/?$`),
    names: Array.from(whole.matchAll(TEMPLATE), ([, name]) => name!),
    isSpecific: !whole.startsWith('/{'),
  };
}

/** Sorts a literal segment before a path parameter in the same position. */
function getSortKey({ template }: ContractPath): string {
  return template
    .split('/')
    .map((segment) => Number(segment.includes('{')))
    .join('');
}

function getPreference(request: PlainRequest, name: string): string | undefined {
  const [, quoted, bare] =
    new RegExp(`(?:^|[,;\\s])${name}\\s*=\\s*(?:"([^"]*)"|([^,;\\s]+))`, 'i').exec(
      String(request.headers.prefer ?? ''),
    ) ?? [];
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
    const isServed = (template: string): boolean =>
      !routes.apiPath || routes.isUnderApiPrefix(template) || routes.findBuiltIn(template) !== undefined;
    const paths = contract.paths.filter(
      ({ collection, template }) => collection || !(contract.isSelfGenerated && isServed(template)),
    );
    const ranked = paths.toSorted((a, b) => getSortKey(a).localeCompare(getSortKey(b)));
    this.#matchers = [...new Set([contract.base, ''])].flatMap((prefix) =>
      ranked.map((path) => compileMatcher(path, prefix)),
    );
    this.#validator = new Validator(contract.document);
    dynamicRoutes.contract = async (routeRequest) => this.#findHandler(routeRequest);
  }

  #findHandler({ method, path, builtIn }: RouteRequest): RouteHandler | undefined {
    // The contract never overrides the login routes, since clients need them to reach the protected routes.
    const isLogin = builtIn?.setting.startsWith('Authentication.') || this.routes.findAlias(method, path);
    const matching =
      builtIn?.isPrefix || isLogin
        ? []
        : this.#matchers.filter(({ regex, isSpecific }) => (!builtIn || isSpecific) && regex.test(path));
    const findOperation = ({ path: { operations } }: Matcher): Json | undefined =>
      operations.get(method) ?? (method === 'HEAD' ? operations.get('GET') : undefined);
    const found = matching.find(findOperation);
    if (!found) {
      const allowed = [...new Set(matching.flatMap((each) => [...each.path.operations.keys()]))];
      const isHandledElsewhere = allowed.length === 0 || builtIn || this.contract.isSelfGenerated;
      return isHandledElsewhere ? undefined : (): Promise<Reply> => Promise.reject(methodNotAllowed(method, allowed));
    }
    const values = found.regex.exec(path)!.slice(1).map(decodeComponent);
    const pathValues = Object.fromEntries(found.names.map((name, index) => [name, values[index]!]));
    const handler = (request: PlainRequest): Promise<Reply> =>
      this.#handle(request, found.path, findOperation(found)!, pathValues);
    return Object.assign(handler, { followsAccessRules: found.path.collection !== undefined });
  }

  async #handle(
    request: PlainRequest,
    { definition, collection }: ContractPath,
    operation: Json,
    pathValues: Record<string, string>,
  ): Promise<Reply> {
    const { caller } = request;
    // A caller without credentials must not learn from the validation what a private collection expects.
    if (collection && !isRead(request) && !this.accessRules.hasCredentials(caller))
      this.dataService.requireWritable(caller, [collection.name]);
    const { document } = this.contract;
    const parameters = [...document.list(operation, 'parameters'), ...document.list(definition, 'parameters')];
    await this.#validator.check({
      request,
      pathValues,
      parameters,
      operation,
      idField: collection?.generatesIds ? collection.idField : undefined,
    });
    const [code, example] = [getPreference(request, 'code'), getPreference(request, 'example')];
    const response = this.#selectResponse(listContractResponses(document, operation), code, example);
    const id = collection?.idParameter && pathValues[collection.idParameter];
    const isStored = (id ? ITEM_DATA_METHODS : LIST_DATA_METHODS).has(request.method);
    if (!collection || !isStored || (code ?? example) !== undefined) {
      // Access rules do not cover example responses, so these need credentials even on a public collection's path.
      this.accessRules.requireCredentials(caller);
      return this.#buildExampleReply(response, example);
    }
    const reply = await this.collectionHandler.handle({ request, collection, id, parameters });
    reply.status = response.status < 300 ? response.status : 200;
    if (!isRead(request) && (response.media.length === 0 || reply.status === 204)) reply.content = undefined;
    return reply;
  }

  #selectResponse(
    responses: readonly ContractResponse[],
    code: string | undefined,
    example: string | undefined,
  ): ContractResponse {
    const hasExample = ({ media }: ContractResponse): boolean =>
      example === undefined ||
      media.some(([, holder]) => this.contract.examples.findByName(holder, example) !== undefined);
    const codes = code !== undefined && /^[2-5]\d\d$/.test(code) ? [code, `${code[0]}XX`, 'DEFAULT'] : [];
    const matching =
      code === undefined
        ? responses
        : codes.flatMap((each) => responses.filter((response) => response.code.toUpperCase() === each));
    const response = matching.find(hasExample);
    if (response) return code === undefined ? response : { ...response, status: Number(code) };
    if ((code ?? example) === undefined) return { code: '', status: 200, definition: {}, media: [] };
    const requested = matching.length === 0 ? `response ${quote(code ?? '')}` : `example ${quote(example!)}`;
    throw new Problem('bad_request', `The contract has no ${requested} for this operation.`, {
      hint: `Its responses are ${responses.map((each) => each.code).join(', ')}.`,
    });
  }

  #buildExampleReply({ status, definition, media }: ContractResponse, name: string | undefined): Reply {
    const { document, examples } = this.contract;
    const given = document
      .entries(definition, 'headers')
      .map(([header, holder]): [string, string] => [header, asText(examples.listDeclared(holder)[0] ?? '')]);
    const headers = Object.fromEntries(
      given.filter(
        ([header, text]) => text && !/^content-/i.test(header) && PRINTABLE_HEADER.test(`${header}: ${text}`),
      ),
    );
    const [type = '', holder] =
      media.find(([, each]) => name === undefined || examples.findByName(each, name) !== undefined) ?? [];
    const value = name === undefined ? examples.getOrGenerate(holder) : examples.findByName(holder, name);
    if (value === undefined || !mayHaveBody(status)) return new Reply(status, undefined, headers);
    if (type === 'application/json' || type.includes('*'))
      return new Reply(status, new Content(value, 'example'), headers);
    const root = document.findInSchema(getField(holder, 'schema'), 'xml', 'name');
    const isXmlData = type.includes('xml') && typeof value !== 'string';
    const text = isXmlData ? renderXml(value, typeof root === 'string' ? root : 'example') : asText(value);
    return rawReply(status, Buffer.from(isJsonType(type) ? stringify(value) : text), {
      ...headers,
      'content-type': type,
    });
  }
}
