import { expect, test, vi } from 'vitest';
import { DEFAULT_CONVENTIONS } from '../conventions.js';
import { mergeRewrite } from './merge-rewrite.js';

const ONE = { id: 1, a: 0, b: 0 };

test.each<[string, any, any, any, any, boolean]>([
  ['other fields of an item', [ONE], [{ ...ONE, a: 1 }], [{ ...ONE, b: 2 }], [{ id: 1, a: 1, b: 2 }], false],
  ['the same field', [ONE], [{ ...ONE, a: 1 }], [{ ...ONE, a: 2 }], [{ ...ONE, a: 2 }], true],
  ['the same field, to the same value', { n: 0 }, { n: 1 }, { n: 1 }, { n: 1 }, true],
  ['nested fields', { o: { a: 0, c: 0 } }, { o: { a: 1, c: 0 } }, { o: { a: 0, b: 2 } }, { o: { a: 1, b: 2 } }, false],
  ['an item that is gone', [ONE], [], [{ ...ONE, a: 2 }], [{ ...ONE, a: 2 }], true],
  ['other items', [ONE], [], [ONE, { id: 2 }], [{ id: 2 }], false],
  ['one new id', [], [ONE], [{ id: 1 }], [{ id: 2 }, ONE], true],
  ['other values with no id', [], ['a'], ['b'], ['b', 'a'], false],
  ['one value with no id', [], ['a'], ['a'], ['a'], true],
])('a request and code that change %s', (_, base, current, written, merged, isClash) => {
  const onClash = vi.fn();
  expect(mergeRewrite('notes', [base, current, written], DEFAULT_CONVENTIONS, onClash)).toEqual(merged);
  expect(onClash.mock.calls.length > 0).toBe(isClash);
});
