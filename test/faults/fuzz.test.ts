import fc from 'fast-check';
import JSON5 from 'json5';
import { expect, test } from 'vitest';
import { Problem } from '../../src/core/errors.js';
import { decodeText } from '../../src/core/json/decode.js';
import { parseDocument } from '../../src/core/json/parse.js';
import { stringify } from '../../src/core/json/stringify.js';
import { OPERATORS } from '../../src/core/query/query.js';
import { json, key, numberLiteral } from '../support/arbitraries.js';
import { JSON_PATCH, MERGE } from '../support/client.js';
import { serveData, serveFile } from '../support/serve.js';

const numRuns = Number(process.env.FUZZ_RUNS ?? 500);

const DATA = {
  users: [
    { id: 1, name: 'Ada', born: '1815-12-10', tags: ['a', ['b']], work: { city: 'London', 'a.b': null } },
    { id: 'x', name: 7, born: null, tags: [], userId: 1 },
    3,
    null,
  ],
  posts: [{ id: 1, userId: 1, views: 2.5 }, { userId: [1, 'x'] }],
  config: { on: true },
};
const FIELDS = ['id', 'name', 'born', 'tags', 'work', 'city', 'userId', 'views', 'users', 'posts', 'user', 'config'];

const oneOf = (...values) => fc.constantFrom(...values.flat());
const joined = (part, separator = '', maxLength = 4) =>
  fc.array(part, { maxLength }).map((parts) => parts.join(separator));
const inRow = (...parts) =>
  fc
    .tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part)))
    .map((texts) => texts.join(''));
const field = fc.oneof({ weight: 4, arbitrary: oneOf(FIELDS) }, key, oneOf('0', '-', 'length', 'toString'));
const jsonText = json.map(stringify);

/** Mostly the text itself; else with a piece cut out or put in. */
const damaged = (text, pieces) =>
  fc.oneof(
    { weight: 2, arbitrary: text },
    fc.tuple(text, fc.nat(), fc.nat(3), oneOf('', pieces)).map(([whole, at, cut, piece]: any) => {
      const start = at % (whole.length + 1);
      return whole.slice(0, start) + piece + whole.slice(start + cut);
    }),
  );
const JSON_PIECES = [
  ...Array.from('{}[]",:\\\'-+.e0\n\0\u2028\ufeff'),
  '//',
  '/*',
  '*/',
  '\\u',
  '\\x',
  '0x',
  'NaN',
  'null',
];

const { where } = fc.letrec<any>((tie) => ({
  where: fc.oneof(
    { maxDepth: 3 },
    jsonText,
    inRow(
      '{',
      fc.oneof(field, oneOf(OPERATORS, 'not')).map((name) => JSON.stringify(name)),
      ':',
      tie('where'),
      '}',
    ),
    inRow(oneOf('{"and":[', '{"or":['), joined(tie('where'), ',', 2), ']}'),
  ),
}));

function expectExplained(reply, asked) {
  const isExplained = reply.status < 400 || (reply.status < 500 && /"(?:detail|message)":|^\{\}$/.test(reply.text));
  if (!isExplained) expect.fail(`${asked} gave ${reply.status} ${reply.text}`);
}

test.each(['default', 'json-server', 'json-server-1'])(
  'any query string in %s gets an answer or a reason',
  async (Dialect) => {
    const { raw } = await serveData(DATA, { Api: { Dialect, Route: 'api' } });
    const own = 'q _text _where sort _sort _order fields _select _embed _expand _populate _group callback'.split(' ');
    const slices = 'skip take offset limit page per_page _start _end _offset _limit _page _per_page'.split(' ');
    const suffix = oneOf(
      '',
      '[]',
      '[0]',
      ':x',
      OPERATORS.flatMap((name) => [`_${name}`, `:${name}`, `[${name}]`]),
    );
    const word = fc.oneof(
      field,
      numberLiteral,
      oneOf(
        '',
        'asc',
        'null',
        'true',
        '2020-02-30',
        '1/2/2020',
        '(',
        '(a+)+$',
        'month',
        'avg',
        ...Array.from(',.:-+ *\\'),
      ),
    );
    const escaped = (text) => text.map((each) => encodeURIComponent(each.toWellFormed()));
    const name = fc.oneof(oneOf(own), oneOf(slices), inRow(joined(field, '.', 3), suffix));
    const parameter = fc.oneof(
      inRow(escaped(name), '=', escaped(joined(word))),
      inRow('_where=', escaped(damaged(where, JSON_PIECES))),
    );
    const path = oneOf('users', 'users', 'posts', 'users/1', 'users/1/posts', 'users/1/tags', 'config', '');
    const url = inRow('/api/', path, '?', damaged(joined(parameter, '&', 3), ['%', '%ff', '%00', '&', '=', '[', '#']));
    const accept = oneOf('application/json', 'text/csv', 'text/xml');
    await fc.assert(
      fc.asyncProperty(url, accept, async (asked, type) => expectExplained(await raw(asked, { accept: type }), asked)),
      { numRuns },
    );
  },
);

test('any patch is applied whole or refused with a reason, and the file agrees', async () => {
  const { call, get, folder } = await serveFile(DATA);
  const pointer = joined(inRow('/', fc.oneof(field, oneOf('~', '~0', '~1', '01', '4294967295', '-1'))), '', 3).map(
    (text) => JSON.stringify(text),
  );
  const op = oneOf('add', 'remove', 'replace', 'move', 'copy', 'test', 'ADD', '');
  const step = inRow('{"op":"', op, '","path":', pointer, ',"from":', pointer, ',"value":', jsonText, '}');
  const patch = fc.oneof(
    fc.tuple(damaged(inRow('[', joined(step, ',', 3), ']'), JSON_PIECES), oneOf(JSON_PATCH)),
    fc.tuple(damaged(jsonText, JSON_PIECES), oneOf(MERGE, JSON_PATCH)),
  );
  const stored = () => stringify((parseDocument(folder.read(), { subject: '', maxDepth: 200 }).value as any).users);
  await fc.assert(
    fc.asyncProperty(
      oneOf('users/1', 'users/1/work', 'users/1/tags', 'users'),
      patch,
      async (path, [body, type]: any) => {
        const before = stored();
        const reply = await call(`PATCH /api/${path}`, body, { 'content-type': type });
        expectExplained(reply, body);
        expect([(await get('/api/users')).text, reply.status < 400 || stored() === before]).toEqual([stored(), true]);
      },
    ),
    { numRuns },
  );
});

test('any data file is read as JSON5 reads it, or refused with its place', () => {
  const loosened = jsonText.map((text) =>
    text
      .replaceAll('"a":', 'a: /* a */ ')
      .replaceAll('"b"', "'b'")
      .replace(/(?<=\d)\]/, ',]'),
  );
  const text = damaged(damaged(fc.oneof(jsonText, loosened), JSON_PIECES), JSON_PIECES);
  const encoded = fc
    .tuple(text, oneOf('utf8', 'utf8', 'utf16le', 'latin1'))
    .map(([each, encoding]: any) => Buffer.from(each, encoding));
  const canonical = (value) => JSON.parse(JSON.stringify(value));
  fc.assert(
    fc.property(fc.oneof({ weight: 9, arbitrary: encoded }, fc.uint8Array()), (bytes) => {
      let decoded, value;
      try {
        decoded = decodeText(bytes, { subject: 'db.json', hint: '' }).text;
        value = parseDocument(decoded, { subject: 'db.json', maxDepth: 200 }).value;
      } catch (error: any) {
        expect(error).toBeInstanceOf(Problem);
        expect(error.message).toMatch(/^db\.json:(?:\d+:\d+: | the encoding)/);
        return;
      }
      // JSON5 warns of these two on the console.
      if (value !== undefined && !/[\u2028\u2029]/.test(decoded))
        expect(canonical(JSON.parse(stringify(value)))).toEqual(canonical(JSON5.parse(decoded)));
    }),
    { numRuns: numRuns * 10 },
  );
});

test.each([false, true])('any GraphQL input gets an answer or a reason, with Strict %s', async (Strict) => {
  const { call } = await serveData(DATA, { GraphQL: { Strict } });
  const name = oneOf(FIELDS, '__typename', '__proto__', 'constructor', 'usersCount', 'nothing');
  const { selection, literal } = fc.letrec<any>((tie) => ({
    literal: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(
        numberLiteral,
        oneOf('$v', '1', 'null', 'true', 'RED', '"""a"""'),
        field.map((text) => JSON.stringify(text.toWellFormed())),
      ),
      inRow('[', joined(tie('literal'), ',', 2), ']'),
      inRow('{', joined(inRow(fc.oneof(name, oneOf(OPERATORS, 'or')), ':', tie('literal')), ',', 2), '}'),
    ),
    call: fc.oneof(
      oneOf(''),
      inRow('(', fc.oneof(name, oneOf('_where', '_q', '_sort', '_skip', '_take')), ':', tie('literal'), ')'),
    ),
    selection: fc.oneof(
      { maxDepth: 3 },
      inRow(name, tie('call'), oneOf('', '', ' @skip(if: $v)', ' @include(if: true)')),
      inRow(name, tie('call'), '{', tie('selection'), ' ', tie('selection'), '}'),
      inRow('... on ', oneOf('User', 'Query', 'Int'), '{', tie('selection'), '}'),
    ),
  }));
  const input = inRow('{', joined(inRow(oneOf('id', 'users', 'posts', 'patch', 'config'), ':', literal), ',', 2), '}');
  const mutation = inRow(
    oneOf('add', 'update', 'replace', 'delete'),
    oneOf('Users', 'Posts', 'Config', 'New'),
    '(input:',
    fc.oneof(input, literal),
    ')',
    fc.oneof(oneOf(''), inRow('{', selection, '}')),
  );
  const operation = fc.oneof(fc.tuple(oneOf('query'), selection), fc.tuple(oneOf('mutation'), mutation));
  const type = oneOf('JSON', 'ID', 'Int!', '[String]', 'Boolean = true', 'UserFieldsInput', 'Nothing');
  const document = fc
    .tuple(operation, type)
    .map(([[kind, body], declared]: any) => `${kind}${body.includes('$v') ? `($v: ${declared})` : ''}{${body}}`);
  await fc.assert(
    fc.asyncProperty(damaged(document, [...Array.from('{}()"$@#!'), '...']), jsonText, async (query, value) => {
      const body = `{"query":${JSON.stringify(query)},"variables":{"v":${value}}}`;
      const reply = await call('POST /graphql', body);
      expectExplained(reply, body);
      expect(reply.text, body).not.toContain('internal_error');
    }),
    { numRuns },
  );
});
