import { LRUCache } from 'lru-cache';
import pluralize from 'pluralize';

const LONGEST_WORD = 200;

function cached(inflect: (word: string) => string): (word: string) => string {
  const cache = new LRUCache<string, string>({ max: 1000, memoMethod: inflect });
  return (word) => (word.length > LONGEST_WORD ? word : cache.memo(word));
}

export const singularOf = cached((word) => pluralize.singular(word) || word);
export const pluralOf = cached((word) => pluralize.plural(word));
