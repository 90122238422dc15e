import fc from 'fast-check';
import JSON5 from 'json5';
import { describe, expect, test } from 'vitest';
import { json, numberLiteral } from '../../../test/support/arbitraries.js';
import { buildIndentedSpacing, detectLayout } from './layout.js';
import { compareNumbers, ExactNumber, numberFromLiteral } from './number.js';
import { parseDocument, parseJson } from './parse.js';
import { print, stringify } from './stringify.js';

const options = { subject: 'db.json', maxDepth: 20 };
const roundTrip = (text) => stringify(parseJson(text, options));

/** The exact value of a literal, scaled up far enough to be an integer. */
function scaled(literal) {
  const [, digits, fraction = '', exponent = '0'] = /^(-?\d+)(?:\.(\d+))?(?:e(.+))?$/i.exec(literal)!;
  return BigInt(digits + fraction) * 10n ** BigInt(1100 + Number(exponent) - fraction.length);
}

describe('JSON text', () => {
  test('round-trips, in any spacing', () => {
    const spacing = buildIndentedSpacing(detectLayout(Buffer.from('{\r\n\t"a": 1}')), '');
    fc.assert(
      fc.property(json, (value) => {
        const text = stringify(value);
        expect(roundTrip(text)).toBe(text);
        expect(stringify(parseDocument(`// note\n${print(value, spacing)}`, options).value!)).toBe(text);
      }),
      { numRuns: 1000 },
    );
  });

  test('keeps the value of every number, and compares numbers exactly', () => {
    fc.assert(
      fc.property(numberLiteral, numberLiteral, (a, b) => {
        expect(scaled(roundTrip(`[${a}]`).slice(1, -1))).toBe(scaled(a));
        const order = compareNumbers(numberFromLiteral(a), numberFromLiteral(b));
        expect([order < 0, order > 0]).toEqual([scaled(a) < scaled(b), scaled(a) > scaled(b)]);
      }),
      { numRuns: 1000 },
    );
  });

  test.each([
    '4634045604195569664',
    '9007199254740992',
    '1000000000000000000000000',
    '[0.1234567890123456789,1e400,1e-400]',
    '{"b":1,"2":2,"1":3}',
    '{"__proto__":{"constructor":1},"toJSON":2}',
  ])('keeps %s', (text) => expect(roundTrip(text)).toBe(text));

  test('keeps the place of a numeric key that is written with escapes', () => {
    expect(roundTrip('{"b":1,"\\u0031":2}')).toBe('{"b":1,"1":2}');
  });

  test('uses plain numbers wherever they are exact', () => {
    expect(parseJson('[1.50, 1e3, 0.30000000000000004, 9007199254740993]', options)).toStrictEqual([
      1.5,
      1000,
      0.1 + 0.2,
      new ExactNumber('9007199254740993'),
    ]);
  });

  test('accepts exactly what JSON.parse and json5 accept', () => {
    const token = fc.constantFrom(
      ...'{ } [ ] , : "a" \'b\' c 1 -2 .5 6. +7 0x1F 01 1e2 true null /*x*/ / " \\ "\\x41" "\\q" "\\1"'.split(' '),
      ' ',
      '\n',
      '//y\n',
      '\u00a0',
      '"\t"',
    );
    const attempt = (parse) => {
      try {
        return JSON.stringify(parse());
      } catch (error: any) {
        return error.name === 'Problem' || error.name === 'SyntaxError' ? undefined : error;
      }
    };
    const wrapper = fc.constantFrom(['', ''], ['[', ']'], ['{', '}'], ['{a:', '}']);
    fc.assert(
      fc.property(fc.array(token, { maxLength: 5 }), wrapper, (tokens, [open, close]) => {
        const text = open + tokens.join('') + close;
        expect(attempt(() => parseJson(text, options))).toBe(attempt(() => JSON.parse(text)));
        const expected = attempt(() => JSON5.parse(text));
        expect(attempt(() => parseDocument(text, options).value)).toBe(expected);
        expect(attempt(() => JSON.parse(parseDocument(text, options).strictText))).toBe(expected);
      }),
      { numRuns: 5000 },
    );
  });
});

describe('a document', () => {
  test('becomes plain JSON in the same layout', () => {
    const text = "// head\n{\n  // users\n  users: [ // inline\n    { id: 0x10, name: 'O\\'Hara' }, /* x */\n  ],\n}\n";
    expect(parseDocument(text, options).strictText).toBe(
      '{\n  "users": [\n    { "id": 16, "name": "O\'Hara" }\n  ]\n}\n',
    );
  });

  test.each([
    ['{\n  "a": 1\n  "b": 2\n}', 'db.json:3:3: expected "," or "}", but found "\\"".'],
    ['{\r\n"a": NaN}', 'db.json:2:6: JSON cannot hold NaN; use null or text.'],
    ['{\r"a": -Infinity}', 'db.json:2:6: JSON cannot hold -Infinity; use null or text.'],
    ['{"a": [', 'db.json:1:8: expected a value, but the text ends.'],
    ['{"a": "b\n}', 'db.json:1:7: this text has no closing quote on its line.'],
    ['{"a": True}', 'db.json:1:7: "True" is not a number, true, false or null; text needs double quotes.'],
    ['{“a”: 1}', 'db.json:1:2: expected a key in double quotes, but found "“".'],
    ['{} {}', 'db.json:1:4: expected the end of the text, but found "{".'],
    ['{}\0', 'db.json:1:3: expected the end of the text, but found U+0000.'],
    ['{} /* open', 'db.json:1:4: this comment has no closing */.'],
    ['['.repeat(100_000), 'db.json:1:21: this value is nested more than 20 levels deep.'],
  ])('with a fault names its place and cause (%#)', (text, message) => {
    expect(() => parseDocument(text, options)).toThrow(message);
  });

  test('with a duplicate key gives a warning, and the last value', () => {
    expect(parseDocument('{"a": 1,\n "a": 2}', options)).toMatchObject({
      value: { a: 2 },
      warnings: ['db.json:2:2: duplicate key "a". The last one wins.'],
    });
  });
});
