import { Problem, quote } from '../../core/errors.js';
import { getField, isArray, isEqual, type Json, type JsonArray } from '../../core/json/value.js';
import { MATCH_ALL_QUERY } from '../../core/query/query.js';
import type { Store } from '../../core/store/store.js';
import { createScratchStore } from '../../data/scratch-store.js';
import { isRead } from '../../http/methods.js';
import { buildCollectionWrite } from '../api/api.module.js';
import { applyFetch } from './fetching.js';
import { buildMockHeaders } from './headers.js';
import { advanceSequence, type MockContext, type MockMiddleware } from './mock-context.js';

/** Whether the route or an earlier middleware has set an error status. */
const hasFailed = ({ status = 200 }: MockContext): boolean => status >= 400;

function requireList({ data, route }: MockContext, middlewareName: string): JsonArray {
  if (!Buffer.isBuffer(data) && isArray(data)) return data;
  throw new Problem('middleware_failed', `${middlewareName} needs the data of ${quote(route.key)} to be a list.`);
}

/** Returns the next element of the route's list on each call, and starts again after the last one. */
function advanceToNextItem(context: MockContext, middlewareName: string): Json | undefined {
  const list = requireList(context, middlewareName);
  return list[advanceSequence(context.state, middlewareName) % list.length];
}

/**
 * Returns a store that holds the route's list as a collection, and the requested path in that store.
 * The store is rebuilt, and so loses its writes, when the list itself changes, for example after a new fetch.
 */
async function openCollection(context: MockContext, middlewareName: string): Promise<{ store: Store; path: string[] }> {
  const { route, params, dependencies } = context;
  const { group } = context.state;
  const list = requireList(context, middlewareName);
  if (!group.collection || !isEqual(group.collection.list, list)) {
    const name = route.key.split('/').findLast((segment) => /^[\w-]+$/.test(segment)) ?? 'items';
    group.collection = { name, list, store: createScratchStore(new Map([[name, list]]), dependencies.settings) };
  }
  const { name, store } = group.collection;
  const id = params.id ?? params[dependencies.settings.DataStore.IdField];
  return { store: await store, path: id === undefined ? [name] : [name, id] };
}

/**
 * Sets the response body to the item of the route's list that the path names, or to the items that the request's query
 * selects. An error response is left unchanged.
 */
async function applyQuery(context: MockContext, middlewareName: string): Promise<void> {
  if (hasFailed(context)) return;
  const { store, path } = await openCollection(context, middlewareName);
  const view = store.reader.open(path);
  if (view.kind === 'value') {
    context.data = view.run(MATCH_ALL_QUERY);
    return;
  }
  const { content, headers } = context.dependencies.readService.list(context.request, view);
  context.data = content!.rows;
  Object.assign(context.headers, buildMockHeaders(headers));
}

async function runCrudOperation(context: MockContext): Promise<void> {
  if (isRead(context.request) || hasFailed(context)) return applyQuery(context, '_CrudOperations');
  const { request, dependencies } = context;
  dependencies.dataService.requireWritable(request.caller);
  const { store, path } = await openCollection(context, '_CrudOperations');
  const { value, added } = await store.write(await buildCollectionWrite(request, path));
  context.data = value;
  if (added) context.status ??= 201;
}

/** Replaces the route's `mock`, which is its response body, for this request and for later ones. */
function setMock(context: MockContext, mock: Json | undefined): void {
  if (mock !== undefined) context.state.config.mock = context.config.mock = mock;
}

/** The built-in middlewares, by the names that a route lists in `middlewares`. */
export const BUILT_IN_MIDDLEWARES = new Map<string, MockMiddleware>(
  Object.entries<MockMiddleware>({
    _IterateResponse(context) {
      context.data = advanceToNextItem(context, '_IterateResponse');
    },
    _IterateRoutes: (context) => context.forwardTo(String(advanceToNextItem(context, '_IterateRoutes') as string)),
    _AdvancedSearch: (context) => applyQuery(context, '_AdvancedSearch'),
    _CrudOperations: runCrudOperation,
    _CrudOperation: runCrudOperation,
    // `fetchOrReuse` checks for this name, and fetches again on each request until a response has succeeded.
    _FetchTillData: applyFetch,
    _SetFetchDataToMock(context) {
      const { data, status = 200 } = context.fetched ?? {};
      if (!Buffer.isBuffer(data) && !(status >= 400 && context.config.skipFetchError)) setMock(context, data);
    },
    _SetStoreDataToMock(context) {
      const { state, middlewareStore, route } = context;
      setMock(context, (state.config.store as Json) ?? getField(middlewareStore as Json, route.key));
      context.data = context.config.mock;
    },
    _MockOnly(context) {
      const { mock, statusCode, headers = {} } = context.config;
      context.data = mock;
      context.status = statusCode;
      context.headers = buildMockHeaders(headers, context.placeholderValues);
    },
    _FetchOnly(context) {
      context.data = context.fetched?.data ?? {};
    },
    _ReadOnly(context) {
      if (!isRead(context.request))
        throw new Problem('read_only', `The mock ${quote(context.route.key)} is read-only.`);
    },
    _Fetch: applyFetch,
    _FetchFile: (context) => applyFetch(context, 'file'),
    _FetchUrl: (context) => applyFetch(context, 'url'),
  }),
);
