import { Inject, Injectable } from '@nestjs/common';
import { Problem, quote } from '../../core/errors.js';
import type { Path } from '../../core/store/locate.js';
import type { ListView, Reader, ValueView, View } from '../../core/store/reader.js';
import { createServerCaller } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import { Log } from '../../http/logging/log.js';
import type { PlainRequest } from '../../http/plain-request.js';
import { Content, Reply } from '../../http/reply/reply.js';
import { type ApiShape, DEFAULT_API_SHAPE } from '../../settings/api-shape.js';
import type { Dialect } from '../../settings/dialects.js';
import { getDialect, type Settings, SETTINGS } from '../../settings/settings.js';
import { CURSOR_PARAMETER } from './cursor-codec.js';
import { createCursorListing } from './cursor-listing.js';
import { GroupingService } from './grouping.service.js';
import { type ListingOptions, LISTINGS, UNKNOWN_TOTAL } from './listing.js';
import { QueryParameters } from './query-parameters.js';
import { listUnknownFields, type QueryOptions, consumeProjection, consumeQuery } from './parse-query.js';
import {
  describeUnknownFields,
  describeUnknownSortKeys,
  formatWarningHeader,
  QUERY_WARNING_HEADER,
} from './query-warnings.js';
import { getRequestShape } from './request-shape.js';
import { listPagingStyles } from './slice.js';

const ALLOWED_METHODS = {
  collection: ['GET', 'HEAD', 'POST', 'OPTIONS'],
  single: ['GET', 'HEAD', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'],
  item: ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'],
};

type ListOptions = ListingOptions & QueryOptions;

/**
 * Returns the name of the request's cursor parameter, if it has one. If the items have a field named `_cursor`, the
 * parameter `_cursor` is a filter on that field instead.
 */
function findCursorName(
  parameters: QueryParameters,
  view: ListView,
  { parameters: { Cursor } }: ApiShape,
): string | undefined {
  if (Cursor && parameters.has(Cursor)) return Cursor;
  return parameters.has(CURSOR_PARAMETER) && !view.hasField(CURSOR_PARAMETER) ? CURSOR_PARAMETER : undefined;
}

/** Handles the GET requests of the REST API. */
@Injectable()
export class RestReadService {
  readonly #dialect: Dialect;
  /** Has the default parameter names and no envelopes, whatever the settings are. */
  readonly #defaultListOptions: ListOptions;
  readonly #configuredListOptions: ListOptions;

  constructor(
    private readonly dataService: DataService,
    private readonly groupingService: GroupingService,
    private readonly log: Log,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {
    this.#dialect = getDialect(settings);
    this.#defaultListOptions = this.#buildListOptions(DEFAULT_API_SHAPE);
    this.#configuredListOptions = this.#buildListOptions(this.#dialect.shape);
  }

  async get(request: PlainRequest): Promise<Reply> {
    const { path, caller, query } = request;
    const reader = await this.dataService.read(caller);
    const [name] = path;
    if (name === undefined) return new Reply(200, new Content(reader.names, 'resources'));
    if (path.length === 1 && name === this.#dialect.wholeDataName && !reader.names.includes(name)) {
      return Object.assign(new Reply(200, new Content(reader.all, 'data')), { restSubject: 'all' as const });
    }
    const view = this.#openView(reader, path);
    if (view.kind === 'value') return this.#buildValueReply(view, path, query);
    if (view.size === 0 && path.length === 1 && this.settings.Api.EmptyIsNotFound) {
      throw new Problem('resource_not_found', `The collection ${quote(view.name)} is empty.`, {
        hint: 'The setting Api.EmptyIsNotFound makes that a 404.',
      });
    }
    const usesDefaultShape = getRequestShape(request, this.#dialect) === DEFAULT_API_SHAPE;
    return this.#buildListReply(
      request,
      view,
      usesDefaultShape ? this.#defaultListOptions : this.#configuredListOptions,
    );
  }

  async listAllowedMethods({ path: [name, id], caller }: PlainRequest): Promise<readonly string[]> {
    if (id !== undefined) return ALLOWED_METHODS.item;
    // The methods do not depend on the caller's access, so the server itself looks up the kind of the resource.
    const reader = await this.dataService.read(createServerCaller(caller));
    return ALLOWED_METHODS[name !== undefined && reader.getResourceKind(name) === 'single' ? 'single' : 'collection'];
  }

  /**
   * Filters, sorts and pages a list outside the REST API, such as the request log. The `ApiShape` settings, such as
   * envelopes and renamed parameters, do not apply. If given, `defaultLimit` overrides the dialect's default.
   */
  list(request: PlainRequest, view: ListView, defaultLimit?: number): Reply {
    return this.#buildListReply(request, view, { ...this.#defaultListOptions, defaultLimit });
  }

  #buildListOptions(shape: ApiShape): ListOptions {
    const dialect = this.#dialect;
    const { Api, Limits } = this.settings;
    const usesResultObject = Api.UseResultObject && dialect.paging === 'range';
    return { dialect, shape, pagingStyles: listPagingStyles(dialect, shape), usesResultObject, maxDepth: Limits.Depth };
  }

  #buildListReply(request: PlainRequest, view: ListView, options: ListOptions): Reply {
    const parameters = new QueryParameters(request.query);
    const cursorName = findCursorName(parameters, view, options.shape);
    const listing = cursorName
      ? createCursorListing(parameters, request.address.url, options, cursorName)
      : LISTINGS[this.#dialect.paging](parameters, request.address.url, options);
    const grouping = this.groupingService.consumeGrouping(parameters, view);
    const query = Object.assign(consumeQuery(parameters, view.hasField, options), { grouping });
    // The offset and limit may depend on the total, as with `_start=-5`, but only running the query gives the total. So
    // the query runs with a guess first, and runs again if the guess was wrong.
    const guess = listing.getRange(UNKNOWN_TOTAL, query);
    // `Object.assign` is used because V8 is slow at a spread that adds fields.
    let page = view.run(Object.assign({ offset: guess.offset, limit: guess.limit, after: guess.after }, query));
    const { offset, limit } = listing.getRange(page.total, query);
    if (offset !== guess.offset || limit !== guess.limit) page = view.run({ ...query, offset, limit });
    const { value, headers } = listing.format(page, query);
    const unmatchedFilters = page.total === 0 ? query.filters : [];
    // In an empty collection every field is unknown, so a warning about a filter would mislead.
    const unknownFields =
      view.size > 0 ? listUnknownFields(parameters, view.hasField, this.#dialect, unmatchedFilters) : [];
    const warnings = describeUnknownFields(unknownFields, view, parameters, this.#dialect);
    // Unknown sort fields are reported only if the settings give the sort parameter a name.
    if (options.shape.parameters.Sort && !grouping && view.size > 0)
      warnings.push(...describeUnknownSortKeys(query.sort, view));
    for (const warning of warnings) this.log.warnOnce(warning);
    if (warnings.length > 0) headers[QUERY_WARNING_HEADER] = formatWarningHeader(warnings);
    return new Reply(200, new Content(value, view.name, page.items), headers);
  }

  /**
   * Opens the list or value at a path. Orphans are items whose parent is missing: in some dialects, `/posts/9/comments`
   * lists the comments of post 9 even if that post does not exist.
   */
  #openView(reader: Reader, path: Path): View {
    return (this.#dialect.listsOrphans && path.length === 3 && reader.findOrphans(path)) || reader.open(path);
  }

  #buildValueReply(view: ValueView, path: Path, query: string): Reply {
    const projection = consumeProjection(new QueryParameters(query), this.#dialect);
    // Only an item's id becomes text. In a single object, such as `/profile`, a field named `id` is an ordinary field.
    const hasIdsAsText = this.#dialect.hasIdsAsText && path.length > 1;
    const reply = new Reply(200, new Content(view.run({ ...projection, hasIdsAsText }), view.name));
    // The ETag is computed from the stored item, because a write compares `If-Match` with that item.
    if (hasIdsAsText) reply.etagContent = new Content(view.stored, view.name);
    return reply;
  }
}
