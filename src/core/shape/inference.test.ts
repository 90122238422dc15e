import fc from 'fast-check';
import { expect, test } from 'vitest';
import { json } from '../../../test/support/arbitraries.js';
import { ShapeInference } from './inference.js';

const rowsOf = (values) => values.map((value) => ({ value }));
const inKeyOrder = ({ kinds, fields, elements }) => ({
  kinds,
  fields: new Map(fields.map(({ key, shape, isRequired }) => [key, [inKeyOrder(shape), isRequired]])),
  elements: elements && inKeyOrder(elements),
});

test('a shape that writes kept up is that of the values that remain', () => {
  fc.assert(
    fc.property(fc.array(json), fc.array(json), (staying, leaving) => {
      const census = new ShapeInference(rowsOf(leaving));
      for (const row of rowsOf(staying)) census.add(row);
      for (const row of rowsOf(leaving)) census.remove(row);
      expect(inKeyOrder(census.shape as any)).toEqual(inKeyOrder(new ShapeInference(rowsOf(staying)).shape as any));
    }),
  );
});

test('a dictionary does not make the shape as large as the data', () => {
  const { fields } = new ShapeInference(rowsOf(Array.from({ length: 5000 }, (_, n) => ({ [`key${n}`]: n })))).shape;
  expect(fields).toHaveLength(1000);
});
