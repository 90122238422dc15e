import { Problem } from '../../core/errors.js';
import { decodeCursor, encodeCursor, NEXT_CURSOR_HEADER } from './cursor-codec.js';
import { fillListEnvelope } from './list-envelope.js';
import type { Listing, ListingOptions } from './listing.js';
import { buildLinkPrefix, formatLinkHeader } from './page-links.js';
import type { QueryParameters } from './query-parameters.js';
import { DEFAULT_PAGE_SIZE, consumeWholeNumber } from './slice.js';

/** Reads the page size. Rejects parameters such as `_page` and `_end`, because the cursor sets where a page starts. */
function consumePageSize(
  parameters: QueryParameters,
  cursorName: string,
  { pagingStyles, shape }: ListingOptions,
): number {
  const isUsed = (name: string): boolean => parameters.has(name);
  const positionName = [...pagingStyles.map(({ start }) => start), '_end'].find(isUsed);
  const [sizeName, otherSizeName] = new Set(pagingStyles.map(({ size }) => size).filter(isUsed));
  const conflictingName = positionName ?? otherSizeName;
  if (conflictingName) {
    const hint = `Use ${cursorName} with ${shape.parameters.PageSize ?? '_limit'} alone.`;
    throw new Problem('invalid_query', `${cursorName} and ${conflictingName} do not go together.`, { hint });
  }
  return (sizeName && consumeWholeNumber(parameters, sizeName, 1)) || (shape.paging.DefaultSize ?? DEFAULT_PAGE_SIZE);
}

/**
 * Sets up cursor pagination, which is the same in every dialect. `cursorName` is the query parameter that holds the
 * cursor, and `listUrl` is the absolute URL of the list, with no query string.
 */
export function createCursorListing(
  parameters: QueryParameters,
  listUrl: string,
  options: ListingOptions,
  cursorName: string,
): Listing {
  const { shape, usesResultObject } = options;
  const [cursor = '', ...otherCursors] = parameters.consume(cursorName);
  if (otherCursors.length > 0) throw new Problem('invalid_query', `${cursorName} is given more than once.`);
  const limit = consumePageSize(parameters, cursorName, options);
  const firstUrl = `${buildLinkPrefix(listUrl, parameters, [cursorName])}${cursorName}=`;
  return {
    getRange: (_total, query) => ({ offset: 0, limit, after: decodeCursor(cursor, query) }),
    format(page, query) {
      const { items, total, next, cursorOffset = 0 } = page;
      const nextCursor = next && encodeCursor(next, query);
      const nextUrl = nextCursor && firstUrl + nextCursor;
      const headers = {
        'X-Total-Count': String(total),
        ...(nextCursor && { [NEXT_CURSOR_HEADER]: nextCursor, Link: formatLinkHeader({ next: nextUrl }) }),
      };
      const envelope = shape.envelopes.List;
      if (envelope !== undefined) {
        const position = {
          offset: cursorOffset,
          limit,
          listUrl,
          links: { first: firstUrl, next: nextUrl },
          nextCursor,
        };
        return { value: fillListEnvelope(envelope, page, position, shape), headers };
      }
      if (!usesResultObject) return { value: items, headers };
      const link = { Prev: '', Next: nextUrl ?? '', First: cursor && firstUrl, Last: '' };
      return { value: { results: items, link, count: total }, headers };
    },
  };
}
