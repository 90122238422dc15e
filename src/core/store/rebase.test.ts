import { expect, test } from 'vitest';
import { applyChanges, copyData } from './change.js';
import { rebase } from './rebase.js';

function merged(...versions) {
  const [base, written, edited] = versions.map((data) => new Map<string, any>(Object.entries(data)));
  const { changes, overruled } = rebase([base, written, edited], { getIdField: () => 'id', foreignKeySuffix: 'Id' });
  const data = copyData(edited);
  applyChanges(data, changes);
  return { data: Object.fromEntries(data), overruled };
}

const items = (text) => ({ a: text.split(' ').map((item) => ({ id: Number.parseInt(item), v: item })) });

test.each([
  ['1 2', '1w 2 3w', '2e 1', '2e 1w 3w', []],
  ['1 2 3', '2 3w', '4e 1 2 3', '4e 2 3w', []],
  ['1', '1w', '1e', '1e', ['a/1']],
  ['1 2', '2', '1e 2', '1e 2', ['a/1']],
  ['1 2', '1w 2', '2', '2', ['a/1']],
  ['1', '1 2w', '1 2e', '1 2e', ['a/2']],
  ['1', '1 2w', '1 2w', '1 2w', []],
  ['1 1x', '1w 1x', '1 1y', '1w 1y', []],
])('base %s, written %s and edited %s give %s', (base, written, edited, expected, overruled) => {
  expect(merged(items(base), items(written), items(edited))).toEqual({ data: items(expected), overruled });
});

test('keeps items without ids, and merges whole resources', () => {
  const base = { list: [1, 1], mine: { v: 0 }, both: { v: 0 }, gone: {} };
  const written = { list: [1, 1, { id: 0 }], mine: { v: 1 }, both: { v: 1 }, fresh: [{ id: 0 }] };
  const edited = { ...base, list: [1, 2], both: { v: 2 } };
  expect(merged(base, written, edited)).toEqual({
    data: { list: [1, 2, { id: 0 }], mine: { v: 1 }, both: { v: 2 }, fresh: [{ id: 0 }] },
    overruled: ['both'],
  });
});
