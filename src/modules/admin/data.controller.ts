import { Controller, Get, Inject, type PipeTransform, Post } from '@nestjs/common';
import { ApiIncludeEndpoint, ApiOperation, ApiResponse } from '@nestjs/swagger';
import { Problem, quote } from '../../core/errors.js';
import { INDENTED_HEAP_COSTS } from '../../core/json/heap-estimates.js';
import { prettyPrint } from '../../core/json/layout.js';
import { generateTypeScript } from '../../core/shape/typescript.js';
import type { Reader } from '../../core/store/reader.js';
import { AccessRules } from '../../data/access-rules.js';
import { type Caller, createServerCaller } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import { SnapshotService } from '../../data/snapshot.service.js';
import { SourceService } from '../../data/source.service.js';
import { CurrentCaller, QueryParams } from '../../http/decorators/param.decorators.js';
import { SERVER_TAG } from '../../http/openapi.js';
import { Content, createUncachedReply, type Format, JSON_FORMAT, Reply } from '../../http/reply/reply.js';
import { SANDBOX_PARAMETER } from '../../http/sandbox.js';
import type { Parameter } from '../../http/url.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';
import { buildEtag } from '../caching/caching.module.js';
import { printGraphqlSchema } from '../graphql/graphql.module.js';

const RESOURCE_PARAMETER = 'resource';

const EXPORT_FORMAT: Format = {
  ...JSON_FORMAT,
  etagSuffix: '-file',
  heapCosts: INDENTED_HEAP_COSTS,
  render: ({ value }) => `${prettyPrint(value)}\n`,
};
const TEXT_FORMAT: Format = {
  contentType: 'text/plain; charset=utf-8',
  etagSuffix: '',
  render: ({ value }) => value as string,
};

/**
 * Reads the `resource` parameters of a reset. Returns undefined if there are none, which means all resources. It
 * rejects unknown parameters, so that a misspelt one does not reset everything.
 */
class ResetResourcesPipe implements PipeTransform<Parameter[], string[] | undefined> {
  transform(query: Parameter[]): string[] | undefined {
    const parameters = query.filter(({ name }) => name !== SANDBOX_PARAMETER);
    const unknownParameter = parameters.find(({ name }) => name !== RESOURCE_PARAMETER);
    if (!unknownParameter) return parameters.length > 0 ? parameters.map(({ value }) => value) : undefined;
    throw new Problem('invalid_query', `A reset has no parameter ${quote(unknownParameter.name)}.`, {
      hint: `Name one resource as ?${RESOURCE_PARAMETER}=users, and repeat that for more.`,
    });
  }
}

function buildTextReply(text: string): Reply {
  return Object.assign(createUncachedReply(text, 'text'), { format: TEXT_FORMAT });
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
  @ApiIncludeEndpoint()
  @ApiOperation({ tags: [SERVER_TAG], operationId: 'reload', summary: 'Read the source again' })
  @ApiResponse({ status: 200, description: 'Done.' })
  async reload(@CurrentCaller() caller: Caller): Promise<Reply> {
    await this.sourceService.reload(caller);
    return new Reply(200);
  }

  @Post('reset')
  async reset(
    @CurrentCaller() caller: Caller,
    @QueryParams(new ResetResourcesPipe()) resources?: string[],
  ): Promise<Reply> {
    await this.snapshotService.reset(caller, resources);
    return new Reply(200);
  }

  @Get('export')
  async export(@CurrentCaller() caller: Caller): Promise<Reply> {
    const { all } = await this.#readAsOperator(caller);
    const reply = Object.assign(createUncachedReply(all, 'data'), { format: EXPORT_FORMAT });
    reply.headers['Content-Disposition'] = 'attachment; filename="db.json"';
    // A client can send this ETag in If-Match when it replaces all the data.
    if (this.settings.Caching.ETag.Enabled) reply.headers.ETag = buildEtag(new Content(all, 'data'), EXPORT_FORMAT);
    return reply;
  }

  @Get('types.ts')
  async types(@CurrentCaller() caller: Caller): Promise<Reply> {
    return buildTextReply(generateTypeScript((await this.#readAsOperator(caller)).catalog.resources));
  }

  @Get('schema.graphql')
  async schema(@CurrentCaller() caller: Caller): Promise<Reply> {
    return buildTextReply(await printGraphqlSchema((await this.#readAsOperator(caller)).catalog));
  }

  /** Reads without access rules. An operator may replace all the data, and so may also read all of it. */
  #readAsOperator(caller: Caller): Promise<Reader> {
    this.accessRules.requireOperator(caller);
    return this.dataService.read(createServerCaller(caller));
  }
}
