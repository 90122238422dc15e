import { Controller, Get, Inject, Post, Req } from '@nestjs/common';
import type { Request } from 'express';
import { buildEtag } from '../caching/caching.module.js';
import { Problem, quote } from '../../core/errors.js';
import { prettyPrint } from '../../core/json/layout.js';
import { type HeapCosts, requireHeapForResponse } from '../../core/json/heap-estimates.js';
import { generateTypeScript } from '../../core/shape/typescript.js';
import type { Reader } from '../../core/store/reader.js';
import { createServerCaller } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import { AccessRules } from '../../data/access-rules.js';
import { SnapshotService } from '../../data/snapshot.service.js';
import { SourceService } from '../../data/source.service.js';
import { printGraphqlSchema } from '../graphql/graphql.module.js';
import { Content, type Format, JSON_FORMAT, Reply, uncachedReply } from '../../http/reply/reply.js';
import { getCaller } from '../../http/request-caller.js';
import { SANDBOX_PARAMETER } from '../../http/sandbox.js';
import { parseParameters, getQueryString } from '../../http/url.js';
import { SETTINGS, type Settings } from '../../settings/settings.js';

const RESOURCE_PARAMETER = 'resource';
const INDENTED_JSON_HEAP_COSTS: HeapCosts = { character: 4, value: 64 };
const FILE_FORMAT: Format = { ...JSON_FORMAT, etagSuffix: '-file', render: ({ value }) => `${prettyPrint(value)}\n` };
const TEXT_FORMAT: Format = {
  contentType: 'text/plain; charset=utf-8',
  etagSuffix: '',
  render: ({ value }) => value as string,
};

/** Rejects unknown parameters, so that a misspelt one does not reset all resources. */
function parseResetResources({ url }: Request): string[] | undefined {
  const parameters = parseParameters(getQueryString(url)).filter(({ name }) => name !== SANDBOX_PARAMETER);
  const other = parameters.find(({ name }) => name !== RESOURCE_PARAMETER);
  if (!other) return parameters.length > 0 ? parameters.map(({ value }) => value) : undefined;
  throw new Problem('invalid_query', `A reset has no parameter ${quote(other.name)}.`, {
    hint: `Name one resource as ?${RESOURCE_PARAMETER}=users, and repeat that for more.`,
  });
}

function textReply(text: string): Reply {
  return Object.assign(uncachedReply(text, 'text'), { format: TEXT_FORMAT });
}

/** The admin routes for the data as a whole: reload, reset, export, and the generated types and schema. */
@Controller()
export class DataController {
  constructor(
    private readonly dataService: DataService,
    private readonly accessRules: AccessRules,
    private readonly snapshotService: SnapshotService,
    private readonly sourceService: SourceService,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  @Post('reload')
  async reload(@Req() req: Request): Promise<Reply> {
    await this.sourceService.reload(getCaller(req));
    return new Reply(200);
  }

  @Post('reset')
  async reset(@Req() req: Request): Promise<Reply> {
    await this.snapshotService.reset(getCaller(req), parseResetResources(req));
    return new Reply(200);
  }

  @Get('export')
  async export(@Req() req: Request): Promise<Reply> {
    const { all } = await this.#read(req);
    requireHeapForResponse(all, INDENTED_JSON_HEAP_COSTS);
    const reply = Object.assign(uncachedReply(all, 'data'), { format: FILE_FORMAT });
    reply.headers['Content-Disposition'] = 'attachment; filename="db.json"';
    // A client can send this ETag in If-Match when it replaces all the data.
    if (this.settings.Caching.ETag.Enabled) reply.headers.ETag = buildEtag(new Content(all, 'data'), FILE_FORMAT);
    return reply;
  }

  @Get('types.ts')
  async types(@Req() req: Request): Promise<Reply> {
    return textReply(generateTypeScript((await this.#read(req)).catalog.resources));
  }

  @Get('schema.graphql')
  async schema(@Req() req: Request): Promise<Reply> {
    return textReply(await printGraphqlSchema((await this.#read(req)).catalog));
  }

  /** Reads without access rules. An operator may replace all the data, and so may also read all of it. */
  #read(req: Request): Promise<Reader> {
    this.accessRules.requireOperator(getCaller(req));
    return this.dataService.read(createServerCaller(getCaller(req)));
  }
}
