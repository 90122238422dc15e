import { LRUCache } from 'lru-cache';
import pluralize from 'pluralize';

const MAX_WORD_LENGTH = 200;

function cached(inflect: (word: string) => string): (word: string) => string {
  const cache = new LRUCache<string, string>({ max: 1000, memoMethod: inflect });
  return (word) => (word.length > MAX_WORD_LENGTH ? word : cache.memo(word));
}

export const singularOf = cached((word) => pluralize.singular(word) || word);
export const pluralOf = cached((word) => pluralize.plural(word));

/** Returns the regular plurals of a word. Users may name a collection `persons`, but `toPlural` returns `people`. */
export function regularPluralsOf(word: string): string[] {
  return /(?:[osxz]|[cs]h)$/.test(word) ? [`${word}s`, `${word}es`] : [`${word}s`];
}

/** The inverse of `listRegularPlurals`. It is needed because `toSingular` gets some words wrong, such as `canvases`. */
export function regularSingularsOf(word: string): string[] {
  return [word.slice(0, -1), word.slice(0, -2)].filter((stem) => regularPluralsOf(stem).includes(word));
}
