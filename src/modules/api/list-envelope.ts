import type { Json } from '../../core/json/value.js';
import type { Page } from '../../core/store/run-query.js';
import type { ApiShape } from '../../settings/api-shape.js';
import { renderEnvelope, type Placeholder } from '../../settings/envelopes.js';
import type { Links } from './page-links.js';
import { toPageNumber } from './slice.js';

/** The position of a page in the whole list, and the links to other pages. */
interface PagePosition {
  readonly offset: number;
  readonly limit: number;
  /** The absolute URL of the list, with no query. */
  readonly listUrl: string;
  readonly links: Links;
  readonly nextCursor: string | undefined;
}

/** Builds a response body from the `Api.Envelope.List` template, by replacing placeholders such as `$items`. */
export function fillListEnvelope(
  envelope: Json,
  { items, total }: Page,
  position: PagePosition,
  shape: ApiShape,
): Json {
  const { offset, limit, listUrl, links, nextCursor } = position;
  const { FirstPage: firstPage = 1 } = shape.paging;
  const pageCount = limit > 0 ? Math.ceil(total / limit) : 0;
  const hasNext = links.next !== undefined;
  const values: Record<Placeholder<'List'>, Json> = {
    $items: items,
    $total: total,
    $count: items.length,
    $offset: offset,
    $from: items.length > 0 ? offset + 1 : null,
    $to: items.length > 0 ? offset + items.length : null,
    $page: toPageNumber(offset, limit, firstPage),
    $pageSize: limit,
    $pageCount: pageCount,
    $lastPage: firstPage + Math.max(0, pageCount - 1),
    $isFirst: offset === 0,
    $isLast: !hasNext,
    $hasNext: hasNext,
    $url: listUrl,
    $firstUrl: links.first ?? null,
    $previousUrl: links.prev ?? null,
    $nextUrl: links.next ?? null,
    $lastUrl: links.last ?? null,
    $nextCursor: nextCursor ?? null,
  };
  return renderEnvelope(envelope, values);
}
