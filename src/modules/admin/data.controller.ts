import { Controller, Get, Inject, Post, Req } from '@nestjs/common';
import type { Request } from 'express';
import { etagOf } from '../caching/caching.module.js';
import { Problem, quote } from '../../core/errors.js';
import { pretty } from '../../core/json/layout.js';
import { type Rates, requireHeapForAnswer } from '../../core/json/weight.js';
import { typeScriptOf } from '../../core/shape/typescript.js';
import type { Reader } from '../../core/store/reader.js';
import { createServerCaller } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import { graphqlSchemaOf } from '../graphql/graphql.module.js';
import { Content, type Format, JSON_FORMAT, Reply, uncached } from '../../http/reply/reply.js';
import { callerOf } from '../../http/request-caller.js';
import { SANDBOX_PARAMETER } from '../../http/sandbox.js';
import { parseParameters, queryOf } from '../../http/url.js';
import { SETTINGS, type Settings } from '../../settings/settings.js';

const RESOURCE = 'resource';
const INDENTED_RATES: Rates = { character: 4, value: 64 };
const AS_A_FILE: Format = { ...JSON_FORMAT, tagSuffix: '-file', render: ({ value }) => `${pretty(value)}\n` };
const AS_TEXT: Format = {
  contentType: 'text/plain; charset=utf-8',
  tagSuffix: '',
  render: ({ value }) => value as string,
};

/** Rejects unknown parameters, so that a misspelt one does not reset all resources. */
function resourcesIn({ url }: Request): string[] | undefined {
  const parameters = parseParameters(queryOf(url)).filter(({ name }) => name !== SANDBOX_PARAMETER);
  const other = parameters.find(({ name }) => name !== RESOURCE);
  if (!other) return parameters.length > 0 ? parameters.map(({ value }) => value) : undefined;
  throw new Problem('invalid_query', `A reset has no parameter ${quote(other.name)}.`, {
    hint: `Name one resource as ?${RESOURCE}=users, and repeat that for more.`,
  });
}

function textReply(text: string): Reply {
  return Object.assign(uncached(text, 'text'), { format: AS_TEXT });
}

/** The admin routes for the data as a whole: reload, reset, export, and the generated types and schema. */
@Controller()
export class DataController {
  constructor(
    private readonly dataService: DataService,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  @Post('reload')
  async reload(@Req() req: Request): Promise<Reply> {
    await this.dataService.reload(callerOf(req));
    return new Reply(200);
  }

  @Post('reset')
  async reset(@Req() req: Request): Promise<Reply> {
    await this.dataService.snapshotService.reset(callerOf(req), resourcesIn(req));
    return new Reply(200);
  }

  @Get('export')
  async export(@Req() req: Request): Promise<Reply> {
    const { all } = await this.#read(req);
    requireHeapForAnswer(all, INDENTED_RATES);
    const reply = Object.assign(uncached(all, 'data'), { format: AS_A_FILE });
    reply.headers['Content-Disposition'] = 'attachment; filename="db.json"';
    // A client can send this ETag in If-Match when it replaces all the data.
    if (this.settings.Caching.ETag.Enabled) reply.headers.ETag = etagOf(new Content(all, 'data'), AS_A_FILE);
    return reply;
  }

  @Get('types.ts')
  async types(@Req() req: Request): Promise<Reply> {
    return textReply(typeScriptOf((await this.#read(req)).catalog.resources));
  }

  @Get('schema.graphql')
  async schema(@Req() req: Request): Promise<Reply> {
    return textReply(await graphqlSchemaOf((await this.#read(req)).catalog));
  }

  /** Reads without access rules. An operator may replace all the data, and so may also read all of it. */
  #read(req: Request): Promise<Reader> {
    this.dataService.requireOperator(callerOf(req));
    return this.dataService.read(createServerCaller(callerOf(req)));
  }
}
