import { Problem } from '../../core/errors.js';
import { escapeForHeader } from '../../http/url.js';
import type { Dialect } from '../../settings/dialects.js';
import { getDialect, type Settings } from '../../settings/settings.js';
import { decodeCursor, encodeCursor } from './cursor-codec.js';
import type { Listing } from './listing.js';
import { formatLinkHeader } from './paging.js';
import type { Parameters } from './parameters.js';
import { DEFAULT_PAGE_SIZE, PAGING_STYLES, takeWholeNumber } from './slice.js';

export const CURSOR_PARAMETER = '_cursor';
export const NEXT_CURSOR_HEADER = 'X-Next-Cursor';

/** Takes the page size. It rejects the parameters that choose where a page starts or ends, since the cursor does that. */
function takePageSize(parameters: Parameters, { hasPlainParameters }: Dialect): number {
  const isUsed = (name: string): boolean => parameters.has(name) && (hasPlainParameters || name.startsWith('_'));
  const positionName = [...PAGING_STYLES.map(({ start }) => start), '_end'].find(isUsed);
  const [sizeName, otherSizeName] = new Set(PAGING_STYLES.map(({ size }) => size).filter(isUsed));
  const conflictingName = positionName ?? otherSizeName;
  if (conflictingName) {
    const hint = `Use ${CURSOR_PARAMETER} with _limit alone.`;
    throw new Problem('invalid_query', `${CURSOR_PARAMETER} and ${conflictingName} do not go together.`, { hint });
  }
  return (sizeName && takeWholeNumber(parameters, sizeName, 1)) || DEFAULT_PAGE_SIZE;
}

/** Pages by `_cursor`, in the same way in every dialect. */
export function createCursorListing(parameters: Parameters, listUrl: string, settings: Settings): Listing {
  const dialect = getDialect(settings);
  const [cursor = '', ...otherCursors] = parameters.take(CURSOR_PARAMETER);
  if (otherCursors.length > 0) throw new Problem('invalid_query', `${CURSOR_PARAMETER} is given more than once.`);
  const limit = takePageSize(parameters, dialect);
  const otherParameters = parameters.all.filter(({ name }) => name !== CURSOR_PARAMETER).map(({ raw }) => `${raw}&`);
  const firstUrl = `${listUrl}?${escapeForHeader(otherParameters.join(''))}${CURSOR_PARAMETER}=`;
  return {
    getWindow: (_total, query) => ({ offset: 0, limit, after: decodeCursor(cursor, query) }),
    format({ items, total, next }, query) {
      const nextCursor = next && encodeCursor(next, query);
      const nextUrl = nextCursor && firstUrl + nextCursor;
      const headers = {
        'X-Total-Count': String(total),
        ...(nextCursor && { [NEXT_CURSOR_HEADER]: nextCursor, Link: formatLinkHeader({ next: nextUrl }) }),
      };
      if (!settings.Api.UseResultObject || dialect.paging !== 'slices') return { value: items, headers };
      const link = { Prev: '', Next: nextUrl ?? '', First: cursor && firstUrl, Last: '' };
      return { value: { results: items, link, count: total }, headers };
    },
  };
}
