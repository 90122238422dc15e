import { Inject, Injectable } from '@nestjs/common';
import { Problem } from '../../core/errors.js';
import { AccessRules } from '../../data/access-rules.js';
import { DataService } from '../../data/data.service.js';
import { isRead } from '../../http/methods.js';
import type { PlainRequest } from '../../http/plain-request.js';
import type { Reply } from '../../http/reply/reply.js';
import { DynamicRoutes, type RouteRequest } from '../../http/routing/dynamic-routes.js';
import type { RouteHandler } from '../../http/routing/internal-route.js';
import { createMethodNotAllowedError, RouteTable } from '../../http/routing/route-table.js';
import { findQueryParameter } from '../../http/url.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';
import type { ContractCall } from './contract-call.js';
import { Contract } from './contract.js';
import { OperationMatcher } from './operation-matcher.js';
import { Responder } from './responses/responder.js';
import { ReadService } from './state/read.service.js';
import { WriteService } from './state/write.service.js';
import { Validator } from './validation/validator.js';

/** Returns the value of one preference, as in the header `Prefer: code=404` or the query `?__code=404`. */
function getPreference({ headers, query }: PlainRequest, name: string): string | undefined {
  const pattern = new RegExp(`(?:^|[,;\\s])${name}\\s*=\\s*(?:"([^"]*)"|([^,;\\s]+))`, 'i');
  const [, quoted, bare] = pattern.exec(String(headers.prefer ?? '')) ?? [];
  return findQueryParameter(query, `__${name}`)?.value ?? quoted ?? bare;
}

/** Matches requests to the operations of the contract, validates them, and responds with data or an example. */
@Injectable()
export class ContractRoutes {
  readonly #matcher: OperationMatcher;

  constructor(
    private readonly contract: Contract,
    private readonly validator: Validator,
    private readonly responder: Responder,
    private readonly readService: ReadService,
    private readonly writeService: WriteService,
    private readonly routes: RouteTable,
    private readonly dataService: DataService,
    private readonly accessRules: AccessRules,
    @Inject(SETTINGS) private readonly settings: Settings,
    dynamicRoutes: DynamicRoutes,
  ) {
    // A contract that this server generated also lists the server's own routes. Their operations are left out here, so
    // that an example response does not replace the real route. The operations on collections stay. With no API prefix,
    // any path may be one of the server's own routes.
    const isOwnRoute = (template: string): boolean =>
      !routes.apiPath || routes.isUnderApiPrefix(template) || routes.findBuiltIn(template) !== undefined;
    const operations = contract.operations.filter(
      (operation) => contract.actions.has(operation) || !(contract.isSelfGenerated && isOwnRoute(operation.template)),
    );
    this.#matcher = new OperationMatcher(operations, contract.basePath);
    dynamicRoutes.findContractHandler = async (routeRequest) => this.#findHandler(routeRequest);
  }

  #findHandler({ method, path, builtIn }: RouteRequest): RouteHandler | undefined {
    // The contract never overrides the login routes, since clients need them to reach the protected routes. Nor
    // does it override a built-in route that owns all the paths below it (`isPrefix`), such as GraphQL or Swagger.
    const isLogin = builtIn?.setting.startsWith('Authentication.') || this.routes.findAccountRoute(method, path);
    if (builtIn?.isPrefix || isLogin) return undefined;
    const isBuiltInPath = builtIn !== undefined;
    const match = this.#matcher.match(method, path, isBuiltInPath);
    if ('operation' in match) {
      const action = this.contract.actions.get(match.operation);
      const handler: RouteHandler = (request) => this.#handle({ ...match, request, action });
      return Object.assign(handler, { followsAccessRules: action !== undefined });
    }
    if (match.allowedMethods.length === 0 || builtIn || this.contract.isSelfGenerated) return undefined;
    return () => Promise.reject(createMethodNotAllowedError(method, match.allowedMethods));
  }

  async #handle(call: ContractCall): Promise<Reply> {
    const { request, action } = call;
    // Check the access rules before validating, so that a validation error does not reveal the schema of a private
    // collection to a caller without credentials.
    if (action && !isRead(request) && !this.accessRules.hasRequiredCredentials(request.caller))
      this.dataService.requireWritable(request.caller, [action.resource.name]);
    try {
      await this.validator.check(call);
      return await this.#respond(call);
    } catch (error) {
      const reply = error instanceof Problem && this.responder.respondWithError(call, error);
      if (reply) return reply;
      throw error;
    }
  }

  async #respond(call: ContractCall): Promise<Reply> {
    const { request, action } = call;
    const code = getPreference(request, 'code');
    const example = getPreference(request, 'example');
    // On a read-only server, a write responds with its example. Only a write to a resource that behaves like a plain
    // REST collection (`isStrict`) goes on to `WriteService`, and fails there.
    const cannotWrite = this.settings.Api.ReadOnly && !isRead(request) && !action?.resource.isStrict;
    if (!action || cannotWrite || (code ?? example) !== undefined) {
      // Access rules do not cover example responses, so these need credentials even on a public collection's path.
      this.accessRules.requireCredentials(request.caller);
      return this.responder.respondWithExample(call, code, example);
    }
    return isRead(request) ? this.readService.read({ ...call, action }) : this.writeService.write({ ...call, action });
  }
}
