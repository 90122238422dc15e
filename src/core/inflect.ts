import { LRUCache } from 'lru-cache';
import pluralize from 'pluralize';

/** A longer word is returned unchanged, and is not cached. */
const MAX_WORD_LENGTH = 200;

function memoize(inflect: (word: string) => string): (word: string) => string {
  const cache = new LRUCache<string, string>({ max: 1000, memoMethod: inflect });
  return (word) => (word.length > MAX_WORD_LENGTH ? word : cache.memo(word));
}

export const toSingular = memoize((word) => pluralize.singular(word) || word);
export const toPlural = memoize((word) => pluralize.plural(word));

/** Returns the regular plurals of a word. Users may name a collection `persons`, but `toPlural` returns `people`. */
export function listRegularPlurals(word: string): string[] {
  return /(?:[osxz]|[cs]h)$/.test(word) ? [`${word}s`, `${word}es`] : [`${word}s`];
}

/** The inverse of `listRegularPlurals`. It is needed because `toSingular` gets some words wrong, such as `canvases`. */
export function listRegularSingulars(word: string): string[] {
  return [word.slice(0, -1), word.slice(0, -2)].filter((stem) => listRegularPlurals(stem).includes(word));
}
