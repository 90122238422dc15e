import { getChildValues, isContainer, type Json } from '../json/value.js';

let collator: Intl.Collator | undefined;

/** `dictionary` sorts "a" before "B". `code-units` compares as JavaScript's `<` does, and sorts "B" before "a". */
export type TextOrder = 'dictionary' | 'code-units';

/** Dictionary order is always English, regardless of the machine's locale. */
export function compareText(a: string, b: string, order: TextOrder): number {
  if (order === 'code-units') return a < b ? -1 : Number(a > b);
  collator ??= new Intl.Collator('en');
  return collator.compare(a, b);
}

/** Folds to upper case, because the lower case of a Greek sigma depends on its position in the word. */
export function foldCase(text: string): string {
  return text.toUpperCase();
}

/** Returns the searchable text of a scalar, or undefined for null, arrays and objects. */
export function scalarToText(value: Json): string | undefined {
  return value === null || isContainer(value) ? undefined : String(value);
}

/** Prevents a match that spans two values. Search terms are folded to upper case, so none contains a lower-case `x`. */
const VALUE_SEPARATOR = 'x';

/**
 * Joins the scalar values of an item, at any depth, into one case-folded string for substring searches. `includesFalsy`
 * says whether `0`, `false` and `""` are included. Null is always left out.
 */
export function buildSearchText(item: Json, includesFalsy: boolean): string {
  const texts: string[] = [];
  const collect = (value: Json): void => {
    if (isContainer(value)) getChildValues(value).forEach(collect);
    else if (includesFalsy ? value !== null : value) texts.push(foldCase(String(value)));
  };
  collect(item);
  return texts.join(VALUE_SEPARATOR);
}
