import { All, Controller, Res } from '@nestjs/common';
import type { Response } from 'express';
import Negotiator from 'negotiator';
import { PlainReq } from '../../http/decorators/param.decorators.js';
import { FollowsAccessRules, Simulated } from '../../http/decorators/route.decorators.js';
import type { PlainRequest } from '../../http/plain-request.js';
import { Content, type Format, JSON_FORMAT, Reply } from '../../http/reply/reply.js';
import { addVaryHeader } from '../../http/reply/send.js';
import { GraphqlLoaderService } from './graphql-loader.service.js';
import { buildErrorResponse, type GraphqlResponse } from './graphql-response.js';

const GRAPHQL_RESPONSE_TYPE = 'application/graphql-response+json';
const GRAPHQL_RESPONSE_FORMAT: Format = { ...JSON_FORMAT, contentType: `${GRAPHQL_RESPONSE_TYPE}; charset=utf-8` };

/**
 * Whether `Accept` names the GraphQL-over-HTTP media type. A wildcard does not count, because only a client that
 * follows that standard names the type.
 */
function acceptsGraphqlResponseType(accept: string | undefined): boolean {
  if (!accept?.toLowerCase().includes(GRAPHQL_RESPONSE_TYPE)) return false;
  return new Negotiator({ headers: { accept } })
    .mediaTypes()
    .some((type) => type.toLowerCase() === GRAPHQL_RESPONSE_TYPE);
}

function toReply({ status, body }: GraphqlResponse): Reply {
  const content = new Content(body, 'result');
  // Serialize now, so that a result that does not fit in the heap throws while `handle` can still send a GraphQL error.
  content.render(JSON_FORMAT);
  // A GET may run a mutation, so the response must not be cached.
  return new Reply(status, content, { 'Cache-Control': 'no-store', ...(status === 405 && { Allow: 'POST' }) });
}

/** Passes requests to `GraphqlDriver`. It exists so that the global guard and interceptors apply to GraphQL too. */
@Controller()
@FollowsAccessRules()
@Simulated()
export class GraphqlController {
  constructor(private readonly loaderService: GraphqlLoaderService) {}

  @All()
  async handle(@PlainReq() request: PlainRequest, @Res({ passthrough: true }) res: Response): Promise<Reply> {
    const followsGraphqlOverHttp = acceptsGraphqlResponseType(request.headers.accept);
    const reply = await this.#execute(request, followsGraphqlOverHttp).catch((error: unknown) =>
      toReply(buildErrorResponse(error)),
    );
    addVaryHeader(res, 'Accept');
    if (followsGraphqlOverHttp) reply.format = GRAPHQL_RESPONSE_FORMAT;
    return reply;
  }

  async #execute(request: PlainRequest, followsGraphqlOverHttp: boolean): Promise<Reply> {
    const driver = await this.loaderService.get();
    // The GraphQL-over-HTTP standard forbids a mutation by GET. A client that does not follow it may send one.
    const mayMutate = request.method !== 'GET' || !followsGraphqlOverHttp;
    return toReply(await driver.handleRequest(request, { mayMutate }));
  }
}
