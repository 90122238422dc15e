import { Problem, quote } from '../../core/errors.js';
import type { ApiShape } from '../../settings/api-shape.js';
import type { Dialect } from '../../settings/dialects.js';
import type { QueryParameters } from './query-parameters.js';

/** A pair of paging parameters, such as `offset` and `limit`. */
export interface PagingStyle {
  /** The name of the parameter that holds the offset or the page number. */
  readonly start: string;
  /** The name of the parameter that holds the number of items, or for `offset-and-end` the index at which to stop. */
  readonly size: string;
  /** What the two parameters hold. For example, `page-and-size` is a page number and a number of items. */
  readonly kind: 'offset-and-limit' | 'page-and-size' | 'offset-and-end';
  /** The number of items if the request has no `size` parameter and the settings give no `DefaultSize`. */
  readonly defaultLimit?: number;
}

/** The range of items that a request asks for, and the paging style in which it asks. */
export interface Slice {
  readonly offset: number;
  readonly limit: number;
  readonly style: PagingStyle;
  /** The number that the first page has: 0 or 1. */
  readonly firstPage: number;
}

/** The number of items in a response if neither the request, the settings nor the paging style gives a size. */
export const DEFAULT_LIMIT = 512;
export const DEFAULT_PAGE_SIZE = 10;

/** A request uses the first style that covers all of its paging parameters. */
export const PAGING_STYLES: readonly PagingStyle[] = [
  { start: 'skip', size: 'take', kind: 'offset-and-limit' },
  { start: 'offset', size: 'limit', kind: 'offset-and-limit' },
  { start: 'page', size: 'per_page', kind: 'page-and-size' },
  { start: '_start', size: '_limit', kind: 'offset-and-limit' },
  { start: '_start', size: '_end', kind: 'offset-and-end' },
  { start: '_offset', size: '_limit', kind: 'offset-and-limit' },
  { start: '_page', size: '_per_page', kind: 'page-and-size', defaultLimit: DEFAULT_PAGE_SIZE },
  { start: '_page', size: '_limit', kind: 'page-and-size', defaultLimit: DEFAULT_PAGE_SIZE },
];

/**
 * Returns the paging styles that a dialect accepts. The pair of parameters that `Api.Parameters` names comes first, and
 * so is the default.
 */
export function listPagingStyles({ hasPlainParameters }: Dialect, shape: ApiShape): readonly PagingStyle[] {
  const { Page, PageSize, ...others } = shape.parameters;
  const reservedNames = Object.values(others);
  const builtInStyles = PAGING_STYLES.filter(
    ({ start, size }) =>
      (hasPlainParameters || start.startsWith('_')) && !reservedNames.includes(start) && !reservedNames.includes(size),
  );
  if (!Page && !PageSize) return builtInStyles;
  const configuredStyle: PagingStyle = {
    start: Page ?? '_page',
    size: PageSize ?? '_limit',
    kind: 'page-and-size',
    defaultLimit: DEFAULT_PAGE_SIZE,
  };
  return [configuredStyle, ...builtInStyles];
}

/** Returns undefined if the parameter is absent. Throws unless its value is a whole number of at least `min`. */
export function consumeWholeNumber(parameters: QueryParameters, name: string, min: number): number | undefined {
  const [text, ...others] = parameters.consume(name);
  if (text === undefined) return undefined;
  if (others.some((other) => other !== text)) throw new Problem('invalid_query', `${name} is given more than once.`);
  if (/^\d+$/.test(text) && Number(text) >= min) return Math.min(Number(text), Number.MAX_SAFE_INTEGER);
  throw new Problem('invalid_query', `${name} must be a whole number from ${min}, not ${quote(text)}.`, {
    hint: /^-?[\d.]*$/.test(text) ? undefined : `To filter on a field named ${name}, write ${name}:eq=.`,
  });
}

export function consumeSlice(
  parameters: QueryParameters,
  styles: readonly PagingStyle[],
  { paging }: ApiShape,
  defaultLimit = DEFAULT_LIMIT,
): Slice {
  const isSent = (name: string): boolean => parameters.has(name);
  const sentNames: string[] = [];
  for (const { start, size } of styles)
    for (const name of [start, size]) if (isSent(name) && !sentNames.includes(name)) sentNames.push(name);
  const style = styles.find(({ start, size }) => sentNames.every((name) => name === start || name === size));
  if (!style) {
    throw new Problem('invalid_query', `${sentNames.join(' and ')} do not go together.`, {
      hint: `Use one pair: ${[...new Set(styles.map(({ start, size }) => `${start}+${size}`))].join(', ')}.`,
    });
  }
  const { FirstPage: firstPage = 1, DefaultSize: defaultSize } = paging;
  const minStart = style.kind === 'page-and-size' ? firstPage : 0;
  const start = consumeWholeNumber(parameters, style.start, minStart) ?? minStart;
  const size = consumeWholeNumber(parameters, style.size, 0) ?? defaultSize ?? style.defaultLimit ?? defaultLimit;
  if (style.kind === 'offset-and-limit') return { offset: start, limit: size, style, firstPage };
  if (style.kind === 'offset-and-end') return { offset: start, limit: Math.max(0, size - start), style, firstPage };
  return { offset: Math.min((start - firstPage) * size, Number.MAX_SAFE_INTEGER), limit: size, style, firstPage };
}

export function toPageNumber(offset: number, limit: number, firstPage: number): number {
  return firstPage + (limit > 0 ? Math.floor(offset / limit) : 0);
}

/** Returns the values of the two paging parameters that select this slice. */
export function toPagingValues({ offset, limit, style, firstPage }: Slice): [start: number, size: number] {
  if (style.kind === 'page-and-size') return [toPageNumber(offset, limit, firstPage), limit];
  return [offset, style.kind === 'offset-and-end' ? offset + limit : limit];
}
