import { All, Controller, Inject, Req } from '@nestjs/common';
import type { Request } from 'express';
import Negotiator from 'negotiator';
import { BodyReader } from '../../http/body/body-reader.js';
import { type Format, JSON_FORMAT, Reply, uncachedReply } from '../../http/reply/reply.js';
import { getCaller } from '../../http/request-caller.js';
import { addVaryHeader } from '../../http/reply/send.js';
import { SetRouteMetadata } from '../../http/route-metadata.js';
import { SETTINGS, type Settings } from '../../settings/settings.js';
import { GraphqlLoader } from './graphql-loader.js';
import { readGraphqlRequest } from './graphql-request.js';
import { buildErrorResponse, type GraphqlResponse } from './graphql-response.js';

const STANDARD_TYPE = 'application/graphql-response+json';
const STANDARD_FORMAT: Format = { ...JSON_FORMAT, contentType: `${STANDARD_TYPE}; charset=utf-8` };

/** Ignores wildcards, because only a client that follows the GraphQL-over-HTTP standard names its media type. */
function acceptsStandard({ headers: { accept } }: Request): boolean {
  if (!accept?.toLowerCase().includes(STANDARD_TYPE)) return false;
  return new Negotiator({ headers: { accept } }).mediaTypes().some((type) => type.toLowerCase() === STANDARD_TYPE);
}

@Controller()
@SetRouteMetadata({ isSimulated: true, followsAccessRules: true })
export class GraphqlController {
  constructor(
    private readonly loader: GraphqlLoader,
    private readonly bodyReader: BodyReader,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  @All()
  async handle(@Req() req: Request): Promise<Reply> {
    const isStandard = acceptsStandard(req);
    const { status, body } = await this.#execute(req, isStandard).catch(buildErrorResponse);
    addVaryHeader(req.res!, 'Accept');
    // A GET may run a mutation, so the response must not be cached.
    const reply = uncachedReply(body, 'result', status);
    if (status === 405) reply.headers.Allow = 'POST';
    if (isStandard) reply.format = STANDARD_FORMAT;
    return reply;
  }

  async #execute(req: Request, isStandard: boolean): Promise<GraphqlResponse> {
    const request = await readGraphqlRequest(req, this.bodyReader);
    return (await this.loader.get()).execute(request, {
      caller: getCaller(req),
      isFlat: ('isBare' in request && request.isBare) || this.settings.GraphQL.FlatMutations,
      mayMutate: req.method !== 'GET' || !isStandard,
    });
  }
}
