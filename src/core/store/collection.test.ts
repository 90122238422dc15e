import fc from 'fast-check';
import { expect, test } from 'vitest';
import { numberFromLiteral } from '../json/number.js';
import { filterRows } from '../query/filter.js';
import { Collection } from './collection.js';
import { DEFAULT_DATA_BEHAVIOR } from './conventions.js';
import { LayeredCollection } from './layered-collection.js';

const { collation } = DEFAULT_DATA_BEHAVIOR;

/** An insert needs the gap that a removal leaves before another row. Without such a row, this replaces the item. */
function removeAndInsert(collection, index, item) {
  if (index === collection.size - 1) return collection.replace(index, item);
  const undos = [collection.remove([index]), collection.insertAt(index, item)];
  return () => undos.toReversed().forEach((undo) => undo());
}

test('a text search finds by the index what a scan finds, under writes and rollbacks', () => {
  const text = (minLength, maxLength) =>
    fc.string({ unit: fc.constantFrom(...Array.from('abAß 語😀')), minLength, maxLength });
  const item = fc.record({ a: text(0, 12), b: fc.array(text(0, 6), { maxLength: 2 }) });
  const step = fc.record({
    kind: fc.constantFrom('append', 'insert', 'replace', 'remove'),
    at: fc.nat(),
    item,
    isUndone: fc.boolean(),
    sought: text(1, 6),
  });
  fc.assert(
    fc.property(
      fc.array(item, { minLength: 62, maxLength: 100 }),
      fc.array(step, { minLength: 20, maxLength: 40 }),
      (items, steps) => {
        const collection = new Collection(items, 'id');
        for (const { kind, at, item, isUndone, sought } of steps) {
          const index = at % 3 === 0 ? collection.rows.length - 1 : at % collection.rows.length;
          const undo =
            kind === 'append'
              ? collection.append([item])
              : kind === 'remove'
                ? collection.remove([index])
                : kind === 'insert'
                  ? removeAndInsert(collection, index, item)
                  : collection.replace(index, item);
          const search = (rows) => filterRows(rows, [{ kind: 'text', text: sought }], 0, collation);
          const expectAgreement = () =>
            expect(search(collection.findCandidatesByText(sought, collation))).toEqual(search(collection.rows));
          expectAgreement();
          if (isUndone) undo();
          expectAgreement();
        }
      },
    ),
    { numRuns: 50 },
  );
});

test('ids match by their text, and by nothing else', () => {
  const ids = [
    7,
    '8',
    '07',
    '1e21',
    1e21,
    2.5,
    -1,
    70_000,
    'NaN',
    '',
    true,
    numberFromLiteral('9007199254740993'),
    9007199254740992,
  ];
  const collection = new Collection(
    ids.map((id) => ({ id })),
    'id',
  );
  expect(ids.map((id) => collection.find(String(id))?.value)).toEqual(ids.map((id) => ({ id })));
  expect(['7.0', ' 7', '08', '0', '0x7'].map((text) => collection.find(text))).toEqual(Array(5).fill(undefined));
});

test('a layered collection answers as a copy would, and leaves its base and its siblings as they were', () => {
  const item = fc.oneof(
    fc.record(
      { id: fc.constantFrom(0, 1, 2, 3, 9, '4', '12', 'x'), a: fc.constantFrom(1, 2, 'abc', [1]), b: fc.nat(1) },
      { requiredKeys: [] },
    ),
    fc.constant(7),
  );
  const step = fc.record({
    kind: fc.constantFrom('append', 'insert', 'replace', 'remove'),
    places: fc.array(fc.nat(), { minLength: 1, maxLength: 2 }),
    item,
    isUndone: fc.boolean(),
  });
  const valuesOf = (rows) => rows.map(({ value }) => value);
  const byKey = (fields) => fields.toSorted((a, b) => a.key.localeCompare(b.key));
  const answersOf = (collection: Collection) => ({
    items: collection.items,
    size: collection.size,
    slices: [valuesOf(collection.slice(1, 3)), valuesOf(collection.slice(2, Infinity))],
    positions: collection.rows.map((row) => collection.indexOf(row)),
    found: ['1', '4', 'x'].map((id) => collection.find(id)?.value),
    ids: collection.idSummary,
    fields: [['a', 'b'].map((field) => collection.hasField(field)), byKey(collection.shapeInference.shape.fields)],
    equal: valuesOf(collection.findCandidatesByField('a', [1, 2])),
    holding: valuesOf(
      filterRows(collection.findCandidatesByText('abc', collation), [{ kind: 'text', text: 'abc' }], 0, collation),
    ),
  });
  fc.assert(
    fc.property(fc.array(item, { maxLength: 6 }), fc.array(step, { maxLength: 12 }), (items: any, steps: any[]) => {
      const [copy, layered] = [new Collection(items, 'id'), new LayeredCollection(items, 'id')];
      for (const { kind, places, item, isUndone } of steps) {
        const indexes = [...new Set<number>(places.map((place) => place % copy.size))];
        const undos = [copy, layered].map((each) =>
          kind === 'append' || each.size === 0
            ? each.append([item])
            : kind === 'remove'
              ? each.remove(indexes)
              : kind === 'insert'
                ? removeAndInsert(each, indexes[0], item)
                : each.replace(indexes[0], item),
        );
        if (isUndone) undos.forEach((undo) => undo());
        expect(answersOf(layered)).toEqual(answersOf(copy));
      }
      expect(answersOf(new LayeredCollection(items, 'id'))).toEqual(answersOf(new Collection(items, 'id')));
    }),
    { numRuns: 300 },
  );
});
