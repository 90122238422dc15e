import { collectionWriteOf } from '../api/api.module.js';
import { Problem, quote } from '../../core/errors.js';
import { fieldOf, isArray, isEqual, type Json, type JsonArray } from '../../core/json/value.js';
import { EVERYTHING } from '../../core/query/query.js';
import type { Store } from '../../core/store/store.js';
import { scratchStoreOf } from '../../data/scratch-store.js';
import { isRead } from '../../http/methods.js';
import { callerOf } from '../../http/request-caller.js';
import { fetchInto } from './fetching.js';
import { headersFrom } from './headers.js';
import { nextPlay, type Step, type MockContext } from './mock-context.js';

const hasFailed = ({ status = 200 }: MockContext): boolean => status >= 400;

function listOf({ data, route }: MockContext, middleware: string): JsonArray {
  if (!Buffer.isBuffer(data) && isArray(data)) return data;
  throw new Problem('middleware_failed', `${middleware} needs the data of ${quote(route.key)} to be a list.`);
}

function nextOf(turn: MockContext, middleware: string): Json | undefined {
  const list = listOf(turn, middleware);
  return list[nextPlay(turn.state, middleware) % list.length];
}

/**
 * Returns a store that holds the route's list as a collection, and the requested path in that store.
 * The store is rebuilt when the list itself changes, for example after a new fetch.
 */
async function placeOf(turn: MockContext, middleware: string): Promise<{ store: Store; path: string[] }> {
  const { route, params, needs } = turn;
  const { family } = turn.state;
  const from = listOf(turn, middleware);
  if (!isEqual(family.collection?.from as Json, from)) {
    const name = route.key.split('/').findLast((segment) => /^[\w-]+$/.test(segment)) ?? 'items';
    family.collection = { name, from, store: scratchStoreOf(new Map([[name, from]]), needs.settings) };
  }
  const { name, store } = family.collection!;
  const id = params.id ?? params[needs.settings.DataStore.IdField];
  return { store: await store, path: id === undefined ? [name] : [name, id] };
}

async function search(turn: MockContext, middleware: string): Promise<void> {
  if (hasFailed(turn)) return;
  const { store, path } = await placeOf(turn, middleware);
  const view = store.reader.open(path);
  if (view.kind === 'value') return void (turn.data = view.run(EVERYTHING));
  const { content, headers } = turn.needs.reads.list(turn.req, view);
  turn.data = content!.rows;
  Object.assign(turn.headers, headersFrom(headers));
}

const crud: Step = async (turn) => {
  if (isRead(turn.req) || hasFailed(turn)) return search(turn, '_CrudOperations');
  const { req, needs } = turn;
  needs.dataService.requireWritable(callerOf(req));
  const { store, path } = await placeOf(turn, '_CrudOperations');
  const { value, added } = await store.write(await collectionWriteOf(req, path, needs.bodies));
  turn.data = value;
  if (added) turn.status ??= 201;
};

/** Sets the mock for this request and for later ones. */
function setMock(turn: MockContext, mock: Json | undefined): void {
  if (mock !== undefined) turn.state.config.mock = turn.config.mock = mock;
}

/** The built-in middlewares, by the names that a route lists in `middlewares`. */
export const BUILT_INS = new Map<string, Step>(
  Object.entries<Step>({
    _IterateResponse: (turn) => void (turn.data = nextOf(turn, '_IterateResponse')),
    _IterateRoutes: (turn) => turn.answerAt(String(nextOf(turn, '_IterateRoutes') as string)),
    _AdvancedSearch: (turn) => search(turn, '_AdvancedSearch'),
    _CrudOperations: crud,
    _CrudOperation: crud,
    // `fetchOrReplay` checks for this name, and fetches again on each request until a response has succeeded.
    _FetchTillData: (turn) => fetchInto(turn),
    _SetFetchDataToMock(turn) {
      const { data, status = 200 } = turn.fetched ?? {};
      if (!Buffer.isBuffer(data) && !(status >= 400 && turn.config.skipFetchError)) setMock(turn, data);
    },
    _SetStoreDataToMock(turn) {
      setMock(turn, (turn.state.config.store as Json) ?? fieldOf(turn.shared as Json, turn.route.key));
      turn.data = turn.config.mock;
    },
    _MockOnly(turn) {
      const { mock, statusCode, headers = {} } = turn.config;
      Object.assign(turn, { data: mock, status: statusCode, headers: headersFrom(headers, turn.facts) });
    },
    _FetchOnly: (turn) => void (turn.data = turn.fetched?.data ?? {}),
    _ReadOnly(turn) {
      if (!isRead(turn.req)) throw new Problem('read_only', `The mock ${quote(turn.route.key)} is read-only.`);
    },
    _Fetch: (turn) => fetchInto(turn),
    _FetchFile: (turn) => fetchInto(turn, 'file'),
    _FetchUrl: (turn) => fetchInto(turn, 'url'),
  }),
);
