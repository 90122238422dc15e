import { expect, test } from 'vitest';
import { applyJsonPatch } from './json-patch.js';
import { stringify } from './stringify.js';

const limits = { maxDepth: 10, maxGrowthBytes: 1000 };
const TARGET = '{"a":1,"list":[1,2,3],"a/b":{"~":null}}';

function apply(...patch) {
  const target = JSON.parse(TARGET);
  try {
    return stringify(applyJsonPatch(target, patch, limits));
  } catch (error: any) {
    return error.code;
  } finally {
    expect(JSON.stringify(target)).toBe(TARGET);
  }
}

test.each([
  [{ op: 'add', path: '/list/-', value: 4 }, TARGET.replace('3]', '3,4]')],
  [{ op: 'add', path: 'list/0', value: 0 }, TARGET.replace('[1', '[0,1')],
  [{ op: 'add', path: '/__proto__', value: { x: 1 } }, `${TARGET.slice(0, -1)},"__proto__":{"x":1}}`],
  [{ op: 'add', path: '/0', value: 1 }, `${TARGET.slice(0, -1)},"0":1}`],
  [{ op: 'replace', path: '/a~1b/~0', value: 5 }, TARGET.replace('null', '5')],
  [{ op: 'replace', path: '', value: { b: 1 } }, '{"b":1}'],
  [{ op: 'remove', path: '/list/1' }, TARGET.replace('2,', '')],
  [{ op: 'move', from: '/list/0', path: '/list/2' }, TARGET.replace('1,2,3', '2,3,1')],
  [{ op: 'move', from: '/a', path: '/a' }, TARGET],
  [{ op: 'copy', from: '/list', path: '/a' }, TARGET.replace('"a":1', '"a":[1,2,3]')],
  [{ op: 'test', path: '/a~1b', value: { '~': null } }, TARGET],
  [{ op: 'test', path: '/a', value: '1' }, 'patch_test_failed'],
  [{ op: 'test', path: '/missing', value: null }, 'patch_test_failed'],
  [{ op: 'add', path: '/list/4', value: 0 }, 'invalid_patch'],
  [{ op: 'add', path: '/list/01', value: 0 }, 'invalid_patch'],
  [{ op: 'add', path: '/constructor/name', value: 0 }, 'invalid_patch'],
  [{ op: 'add', path: '/b' }, 'invalid_patch'],
  [{ op: 'remove', path: '/list/length' }, 'invalid_patch'],
  [{ op: 'remove', path: '' }, 'invalid_patch'],
  [{ op: 'remove', path: '/a~2' }, 'invalid_patch'],
  [{ op: 'move', from: '/list', path: '/list/0' }, 'invalid_patch'],
  [{ op: 'merge', path: '/a' }, 'invalid_patch'],
  [null, 'invalid_patch'],
])('%j', (step, expected) => expect(apply(step)).toBe(expected));

test('a copy does not follow later changes of its source', () => {
  const result = apply(
    { op: 'add', path: '/list/-', value: 4 },
    { op: 'copy', from: '/list', path: '/a' },
    { op: 'remove', path: '/list/0' },
  );
  expect(JSON.parse(result)).toMatchObject({ a: [1, 2, 3, 4], list: [2, 3, 4] });
});

test('copies cannot double a value without bound', () => {
  expect(apply(...Array.from({ length: 60 }, () => ({ op: 'copy', from: '/list', path: '/list/0' })))).toBe(
    'patch_too_large',
  );
});

test('moves cannot nest a value without bound', () => {
  const wrap = [
    { op: 'add', path: '/b', value: {} },
    { op: 'move', from: '/a', path: '/b/a' },
    { op: 'move', from: '/b', path: '/a' },
  ];
  expect(apply(...Array.from({ length: 50 }, () => wrap).flat())).toBe('too_deep');
});
