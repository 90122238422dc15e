import { Problem, quote } from '../../core/errors.js';
import type { Parameters } from './parameters.js';

/** A pair of paging parameters, such as `offset` and `limit`. */
export interface Spelling {
  readonly start: string;
  readonly size: string;
  /** What the two parameters hold. */
  readonly kind: 'offset-count' | 'page-count' | 'offset-end';
  readonly defaultLimit?: number;
}

export interface Slice {
  readonly offset: number;
  readonly limit: number;
  readonly spelling: Spelling;
}

const DEFAULT_LIMIT = 512;
export const DEFAULT_PAGE_SIZE = 10;

/** A request uses the first style that covers all of its paging parameters. */
export const SPELLINGS: readonly Spelling[] = [
  { start: 'skip', size: 'take', kind: 'offset-count' },
  { start: 'offset', size: 'limit', kind: 'offset-count' },
  { start: 'page', size: 'per_page', kind: 'page-count' },
  { start: '_start', size: '_limit', kind: 'offset-count' },
  { start: '_start', size: '_end', kind: 'offset-end' },
  { start: '_offset', size: '_limit', kind: 'offset-count' },
  { start: '_page', size: '_per_page', kind: 'page-count', defaultLimit: DEFAULT_PAGE_SIZE },
  { start: '_page', size: '_limit', kind: 'page-count', defaultLimit: DEFAULT_PAGE_SIZE },
];
const NAMES = [...new Set(SPELLINGS.flatMap(({ start, size }) => [start, size]))];

function takeWholeNumber(parameters: Parameters, name: string, least: number): number | undefined {
  const [text, ...others] = parameters.take(name);
  if (text === undefined) return undefined;
  if (others.some((other) => other !== text)) throw new Problem('invalid_query', `${name} is given more than once.`);
  if (/^\d+$/.test(text) && Number(text) >= least) return Math.min(Number(text), Number.MAX_SAFE_INTEGER);
  throw new Problem('invalid_query', `${name} must be a whole number from ${least}, not ${quote(text)}.`, {
    hint: /^-?[\d.]*$/.test(text) ? undefined : `To filter on a field named ${name}, write ${name}:eq=.`,
  });
}

export function takeSlice(parameters: Parameters, defaultLimit = DEFAULT_LIMIT): Slice {
  const used = NAMES.filter((name) => parameters.has(name));
  const spelling = SPELLINGS.find(({ start, size }) => used.every((name) => name === start || name === size));
  if (!spelling) {
    throw new Problem('invalid_query', `${used.join(' and ')} do not go together.`, {
      hint: `Use one pair: ${SPELLINGS.map(({ start, size }) => `${start}+${size}`).join(', ')}.`,
    });
  }
  const first = spelling.kind === 'page-count' ? 1 : 0;
  const start = takeWholeNumber(parameters, spelling.start, first) ?? first;
  const size = takeWholeNumber(parameters, spelling.size, 0) ?? spelling.defaultLimit ?? defaultLimit;
  if (spelling.kind === 'offset-end') return { offset: start, limit: Math.max(0, size - start), spelling };
  return { offset: first ? Math.min((start - 1) * size, Number.MAX_SAFE_INTEGER) : start, limit: size, spelling };
}

/** Returns the values of the two paging parameters that select this slice. */
export function spell({ offset, limit, spelling }: Slice): [start: number, size: number] {
  if (spelling.kind === 'page-count') return [limit > 0 ? Math.floor(offset / limit) + 1 : 1, limit];
  return [offset, spelling.kind === 'offset-end' ? offset + limit : limit];
}
