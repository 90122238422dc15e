import { Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { Problem, quote } from '../../core/errors.js';
import { asText, stringify } from '../../core/json/stringify.js';
import { fieldOf, type Json } from '../../core/json/value.js';
import { DataService } from '../../data/data.service.js';
import { BodyReader } from '../../http/body/body-reader.js';
import { type RouteHandler, type RouteRequest, DynamicRoutes } from '../../http/routing/dynamic-routes.js';
import { isRead } from '../../http/methods.js';
import { Content, mayHaveBody, rawReply, Reply } from '../../http/reply/reply.js';
import { callerOf } from '../../http/request-caller.js';
import { methodNotAllowed, RouteTable } from '../../http/routing/route-table.js';
import { decodeComponent } from '../../http/url.js';
import { renderXml } from '../negotiation/negotiation.module.js';
import { Contract, type ContractPath } from './contract.js';
import { type Answer, answersOf, isJsonType } from './examples.js';
import { CollectionCalls } from './collection-calls.js';
import { Validator } from './validator.js';

const TEMPLATE = /\{([^/{}]+)\}/g;
const STORED_ON_LIST = new Set(['GET', 'HEAD', 'POST', 'PUT']);
const STORED_ON_ITEM = new Set(['GET', 'HEAD', 'PUT', 'PATCH', 'DELETE']);
const PRINTABLE_HEADER = /^[\w-]+: [ -~]*$/;

interface Matcher {
  readonly path: ContractPath;
  readonly regex: RegExp;
  readonly names: readonly string[];
  /** Whether the path starts with a literal segment. Only such a path may override a built-in route. */
  readonly isSpecific: boolean;
}

function matcherOf(path: ContractPath, prefix: string): Matcher {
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
function rankOf({ template }: ContractPath): string {
  return template
    .split('/')
    .map((segment) => Number(segment.includes('{')))
    .join('');
}

function preference(req: Request, name: string): string | undefined {
  const [, quoted, bare] =
    new RegExp(`(?:^|[,;\\s])${name}\\s*=\\s*(?:"([^"]*)"|([^,;\\s]+))`, 'i').exec(String(req.headers.prefer ?? '')) ??
    [];
  return quoted ?? bare;
}

/** Matches requests to the operations of the contract, validates them, and responds with data or an example. */
@Injectable()
export class ContractRoutes {
  readonly #matchers: readonly Matcher[];
  readonly #validator: Validator;

  constructor(
    private readonly contract: Contract,
    private readonly stocks: CollectionCalls,
    private readonly routes: RouteTable,
    private readonly dataService: DataService,
    bodies: BodyReader,
    dynamicRoutes: DynamicRoutes,
  ) {
    const isServed = (template: string): boolean =>
      !routes.apiPath || routes.isUnderApiPrefix(template) || routes.builtInAt(template) !== undefined;
    const paths = contract.paths.filter(({ stock, template }) => stock || !(contract.isOwn && isServed(template)));
    const ranked = paths.toSorted((a, b) => rankOf(a).localeCompare(rankOf(b)));
    this.#matchers = [...new Set([contract.base, ''])].flatMap((prefix) =>
      ranked.map((path) => matcherOf(path, prefix)),
    );
    this.#validator = new Validator(contract.document, bodies);
    dynamicRoutes.contract = async (routeRequest) => this.#claim(routeRequest);
  }

  #claim({ method, path, query, builtIn }: RouteRequest): RouteHandler | undefined {
    // The contract never overrides the login routes, since clients need them to reach the protected routes.
    const isLogin = builtIn?.setting.startsWith('Authentication.') || this.routes.aliasFor(method, path);
    const fitting =
      builtIn?.isPrefix || isLogin
        ? []
        : this.#matchers.filter(({ regex, isSpecific }) => (!builtIn || isSpecific) && regex.test(path));
    const operationIn = ({ path: { operations } }: Matcher): Json | undefined =>
      operations.get(method) ?? (method === 'HEAD' ? operations.get('GET') : undefined);
    const found = fitting.find(operationIn);
    if (!found) {
      const allowed = [...new Set(fitting.flatMap((each) => [...each.path.operations.keys()]))];
      const isAnothers = allowed.length === 0 || builtIn || this.contract.isOwn;
      return isAnothers ? undefined : (): Promise<Reply> => Promise.reject(methodNotAllowed(method, allowed));
    }
    const values = found.regex.exec(path)!.slice(1).map(decodeComponent);
    const pathValues = Object.fromEntries(found.names.map((name, index) => [name, values[index]!]));
    const answer = (req: Request): Promise<Reply> =>
      this.#answer(req, found.path, operationIn(found)!, pathValues, query);
    return Object.assign(answer, { followsAccessRules: found.path.stock !== undefined });
  }

  async #answer(
    req: Request,
    { definition, stock }: ContractPath,
    operation: Json,
    pathValues: Record<string, string>,
    query: string,
  ): Promise<Reply> {
    const caller = callerOf(req);
    // A caller without credentials must not learn from the validation what a private collection expects.
    if (stock && !isRead(req) && !this.dataService.hasCredentials(caller))
      this.dataService.requireWritable(caller, [stock.name]);
    const { document } = this.contract;
    const parameters = [...document.list(operation, 'parameters'), ...document.list(definition, 'parameters')];
    await this.#validator.check({
      req,
      query,
      pathValues,
      parameters,
      operation,
      idField: stock?.givesIds ? stock.idField : undefined,
    });
    const [code, example] = [preference(req, 'code'), preference(req, 'example')];
    const answer = this.#chosen(answersOf(document, operation), code, example);
    const id = stock?.idParameter && pathValues[stock.idParameter];
    const isStored = (id ? STORED_ON_ITEM : STORED_ON_LIST).has(req.method);
    if (!stock || !isStored || (code ?? example) !== undefined) {
      // Access rules do not cover example responses, so these need credentials even on a public collection's path.
      this.dataService.requireCredentials(caller);
      return this.#fromExample(answer, example);
    }
    const reply = await this.stocks.answer({ req, stock, id, parameters });
    reply.status = answer.status < 300 ? answer.status : 200;
    if (!isRead(req) && (answer.media.length === 0 || reply.status === 204)) reply.content = undefined;
    return reply;
  }

  #chosen(answers: readonly Answer[], code: string | undefined, example: string | undefined): Answer {
    const hasExample = ({ media }: Answer): boolean =>
      example === undefined || media.some(([, holder]) => this.contract.examples.named(holder, example) !== undefined);
    const codes = code !== undefined && /^[2-5]\d\d$/.test(code) ? [code, `${code[0]}XX`, 'DEFAULT'] : [];
    const fitting =
      code === undefined
        ? answers
        : codes.flatMap((each) => answers.filter((answer) => answer.code.toUpperCase() === each));
    const answer = fitting.find(hasExample);
    if (answer) return code === undefined ? answer : { ...answer, status: Number(code) };
    if ((code ?? example) === undefined) return { code: '', status: 200, definition: {}, media: [] };
    const wish = fitting.length === 0 ? `response ${quote(code ?? '')}` : `example ${quote(example!)}`;
    throw new Problem('bad_request', `The contract has no ${wish} for this operation.`, {
      hint: `Its responses are ${answers.map((each) => each.code).join(', ')}.`,
    });
  }

  #fromExample({ status, definition, media }: Answer, name: string | undefined): Reply {
    const { document, examples } = this.contract;
    const given = document
      .entries(definition, 'headers')
      .map(([header, holder]): [string, string] => [header, asText(examples.givenIn(holder)[0] ?? '')]);
    const headers = Object.fromEntries(
      given.filter(
        ([header, text]) => text && !/^content-/i.test(header) && PRINTABLE_HEADER.test(`${header}: ${text}`),
      ),
    );
    const [type = '', holder] =
      media.find(([, each]) => name === undefined || examples.named(each, name) !== undefined) ?? [];
    const value = name === undefined ? examples.of(holder) : examples.named(holder, name);
    if (value === undefined || !mayHaveBody(status)) return new Reply(status, undefined, headers);
    if (type === 'application/json' || type.includes('*'))
      return new Reply(status, new Content(value, 'example'), headers);
    const root = document.inSchema(fieldOf(holder, 'schema'), 'xml', 'name');
    const isXmlData = type.includes('xml') && typeof value !== 'string';
    const text = isXmlData ? renderXml(value, typeof root === 'string' ? root : 'example') : asText(value);
    return rawReply(status, Buffer.from(isJsonType(type) ? stringify(value) : text), {
      ...headers,
      'content-type': type,
    });
  }
}
