import fc from 'fast-check';
import { expect, test } from 'vitest';
import { container, json } from '../../../test/support/arbitraries.js';
import { buildIndentedSpacing, detectLayout } from './layout.js';
import { applyMergePatch } from './merge-patch.js';
import { parseJson } from './parse.js';
import { reprint } from './reprint.js';
import { COMPACT, print, stringify } from './stringify.js';
import { isArray, isContainer, buildObject } from './value.js';

const parse = (text): any => parseJson(text, { subject: 'text', maxDepth: 50 });

function rewrite(text, change) {
  const before = parse(text);
  const work = reprint(Buffer.from(text), before, change(before));
  let step = work.next();
  while (!step.done) step = work.next();
  return step.value.toString();
}

/** Changes a value at random, and shares the rest as a write does. */
function mutate(value, draw) {
  if (!isContainer(value)) return draw(fc.boolean) ? value : draw(() => json);
  const entries = Object.entries(value).flatMap(([key, child]): any[] => {
    const action = draw(fc.nat, 6);
    if (action === 0) return [];
    if (action === 1)
      return [
        [`${key}+`, draw(() => json)],
        [key, child],
      ];
    return [[key, action < 4 ? mutate(child, draw) : child]];
  });
  if (draw(fc.nat, 5) === 0) entries.reverse();
  return isArray(value) ? entries.map(([, child]) => child) : buildObject(entries);
}

test('gives the text of the new value, whatever changed', () => {
  const spacings = fc.constantFrom(
    COMPACT,
    buildIndentedSpacing(detectLayout(Buffer.from('{\r\n\t"a": 1}')), ''),
    detectLayout(Buffer.from('')).inline,
  );
  fc.assert(
    fc.property(container, spacings, fc.gen(), (value, spacing, draw) => {
      let after;
      const text = rewrite(print(value, spacing), (before) => (after = mutate(before, draw)));
      expect(stringify(parse(text))).toBe(stringify(after));
    }),
    { numRuns: 1500 },
  );
});

test('prints a standard layout exactly as JSON.stringify would', () => {
  const data = { a: [{ id: 1, tags: [] }], b: [], c: {} };
  const after = { a: [{ id: 1, tags: ['x'], more: { deep: [1] } }, { id: 2 }], b: [{ id: 0 }], d: 1 };
  for (const indent of [0, 2, 4, '\t']) {
    expect(rewrite(JSON.stringify(data, null, indent), () => after)).toBe(JSON.stringify(after, null, indent));
  }
});

test('leaves the spelling of all that did not change', () => {
  const text = '{\n  "shop" : {"price": 1.50, "name": "Caf\\u00e9",  "open": true},\n\n  "n": 1E3\n}';
  expect(rewrite(text, (before) => applyMergePatch(before, { shop: { open: false }, n: 1000 }))).toBe(
    text.replace('true', 'false'),
  );
});

test('adds to a list of one-line items in its style, and removes single lines', () => {
  const text = '[\n  { "id": 1, "n": 1.0 },\n  { "id": 2, "n": 2.0 }\n]\n';
  expect(rewrite(text, (items) => [items[1], { id: 3, tags: ['a', 'b'] }])).toBe(
    '[\n  { "id": 2, "n": 2.0 },\n  { "id": 3, "tags": ["a", "b"] }\n]\n',
  );
});
