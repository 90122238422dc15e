import fc from 'fast-check';
import { numberFromLiteral } from '../../src/core/json/number.js';
import { buildObject } from '../../src/core/json/value.js';

export const key = fc.oneof(
  fc.constantFrom('a', 'b', 'id', '__proto__', 'constructor', 'toJSON', '2', '10', '1', ''),
  fc.string({ unit: 'binary', maxLength: 3 }),
);

export const numberLiteral = fc.oneof(
  fc.stringMatching(/^-?(0|[1-9]\d{0,24})(\.\d{1,22})?([eE][+-]?\d{1,3})?$/),
  fc.integer().map(String),
);

const scalar = fc.oneof(
  fc.constantFrom(null, true, false, '"', '\\', '\\"', ']},', '\ud800'),
  fc.string({ unit: 'binary', maxLength: 6 }),
  numberLiteral.map(numberFromLiteral),
);

export const { json, container } = fc.letrec<any>((tie) => ({
  json: fc.oneof({ maxDepth: 4 }, scalar, tie('container')),
  container: fc.oneof(
    fc.array(tie('json'), { maxLength: 4 }),
    fc.array(fc.tuple(key, tie('json')), { maxLength: 4 }).map((entries) => buildObject(entries as any)),
  ),
}));
