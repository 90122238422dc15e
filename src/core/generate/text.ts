import type { Faker } from '@faker-js/faker';
import RandExp from 'randexp';
import type { JsonObject } from '../json/value.js';
import { compileLenientRegExp } from '../lenient-regexp.js';
import { createTime, isDateName, isDayName } from './dates.js';
import type { Field, ValueGenerator } from './field.js';
import { createNoun, createTitle } from './prose.js';
import { compileUrl, createDomain, createEmail, findTextGenerator } from './text-by-name.js';
import { compileTextFromExamples, EMAIL } from './text-from-examples.js';

type TextGenerator = ValueGenerator<string>;

const MAX_TRIES = 10;
/** How often `*` and `+` in a pattern repeat at most, unless the text has to be longer. */
const MAX_REPEATS = 8;
/** Matches the names of fields whose values are usually unique. */
const UNIQUE_NAME = /^(?:id|uuid|guid|slug|sku|isbn|user ?name|login|handle)$|\be ?mail(?: address)?$/;

function compileFormat(format: unknown, field: Field): TextGenerator | undefined {
  const createIsoText: TextGenerator = (context) => new Date(createTime(context, field.name)).toISOString();
  switch (format) {
    case 'date-time':
      return createIsoText;
    case 'date':
      return (context) => createIsoText(context, undefined).slice(0, 'YYYY-MM-DD'.length);
    case 'time':
      return (context) => `${createIsoText(context, undefined).slice(11, 19)}Z`;
    case 'duration':
      return ({ faker }) => `PT${faker.number.int({ min: 1, max: 59 })}M`;
    case 'email':
    case 'idn-email':
      return createEmail;
    case 'uri':
    case 'url':
    case 'iri':
    case 'uri-reference':
    case 'uri-template':
      return compileUrl(field);
    case 'uuid':
      return ({ faker }) => faker.string.uuid();
    case 'hostname':
      return ({ faker }) => createDomain(faker);
    case 'ipv4':
      return ({ faker }) => faker.internet.ipv4();
    case 'ipv6':
      return ({ faker }) => faker.internet.ipv6();
    case 'json-pointer':
      return ({ faker }) => `/${createNoun(faker)}`;
    case 'byte':
      return ({ faker }) => Buffer.from(createNoun(faker)).toString('base64');
    default:
      return undefined;
  }
}

function compileTextByName(field: Field): TextGenerator {
  const { name } = field;
  const dateGenerator = isDateName(name) ? compileFormat(isDayName(name) ? 'date' : 'date-time', field) : undefined;
  return dateGenerator ?? findTextGenerator(field) ?? (({ faker }) => createTitle(faker));
}

/** Returns a generator of text that matches `pattern`, or undefined if randexp does not support its syntax. */
function compilePattern(pattern: string, faker: Faker, minLength: number): (() => string) | undefined {
  try {
    // randexp does not support Unicode classes such as `\p{L}`, so they are narrowed to Latin letters or digits.
    const latinPattern = pattern.replaceAll(/\[(?:\\.|[^\]\\])*\]|\\p\{\w+\}/g, (part) => {
      const narrowed = part.replaceAll(/\\p\{(\w+)\}/g, (_, name: string) =>
        name.startsWith('N') ? '0-9' : name === 'Lu' ? 'A-Z' : 'a-z',
      );
      return part.startsWith('[') ? narrowed : `[${narrowed}]`;
    });
    const generator = new RandExp(latinPattern);
    generator.max = MAX_REPEATS + 2 * minLength;
    generator.randInt = (min, max): number => faker.number.int({ min, max });
    return () => generator.gen();
  } catch {
    return undefined;
  }
}

/**
 * Wraps `create` to satisfy the schema's `minLength`, `maxLength` and `pattern`. Valid text is left unchanged. If no
 * valid match of the pattern can be generated, the text is only padded or cut to length, and may violate the pattern.
 */
function withConstraints(create: TextGenerator, schema: JsonObject, faker: Faker): TextGenerator {
  const { minLength, maxLength, pattern } = schema;
  if (minLength === undefined && maxLength === undefined && pattern === undefined) return create;
  const [min, max] = [Number(minLength ?? 0), Number(maxLength ?? Infinity)];
  const regExp = typeof pattern === 'string' ? compileLenientRegExp(pattern) : undefined;
  const createMatch = typeof pattern === 'string' ? compilePattern(pattern, faker, min) : undefined;
  const meetsConstraints = (text: string): boolean =>
    text.length >= min && text.length <= max && regExp?.test(text) !== false;
  return (context, example) => {
    let text = create(context, example);
    for (let tries = 0; tries < MAX_TRIES * MAX_TRIES && createMatch && !meetsConstraints(text); tries++)
      text = createMatch();
    if (meetsConstraints(text)) return text;
    while (text.length < min) text += ` ${createTitle(faker)}`;
    return text.slice(0, max).trimEnd().padEnd(min, '.');
  };
}

/**
 * Wraps `create` so that it never repeats an example or an earlier value, ignoring case. Only empty text may repeat. A
 * duplicate with digits is generated again a few times. A value that is still a duplicate gets a number at its end, or
 * before the `@` of an email address.
 */
function withUniqueValues(create: TextGenerator, examples: readonly string[], maxLength: number): TextGenerator {
  const usedValues = new Set(examples.map((example) => example.toLowerCase()));
  const lastNumbers = new Map<string, number>();
  return (context, example) => {
    let base = create(context, example);
    if (base === '') return base;
    for (let tries = 0; tries < MAX_TRIES && usedValues.has(base.toLowerCase()) && /\d/.test(base); tries++)
      base = create(context, example);
    let text = base;
    while (usedValues.has(text.toLowerCase())) {
      const number = String((lastNumbers.get(base) ?? 1) + 1);
      lastNumbers.set(base, Number(number));
      const domain = EMAIL.test(base) ? base.slice(base.lastIndexOf('@')) : '';
      const stemLength = Math.min(base.length, maxLength - number.length) - domain.length;
      text = base.slice(0, stemLength) + number + domain;
    }
    usedValues.add(text.toLowerCase());
    return text;
  };
}

export function compileText(field: Field<string>, schema: JsonObject, faker: Faker): TextGenerator {
  const { name, examples } = field;
  const createUnconstrained =
    compileFormat(schema.format, field) ??
    (examples.length > 0 ? compileTextFromExamples(field, faker) : compileTextByName(field));
  const create = withConstraints(createUnconstrained, schema, faker);
  const isEmail = schema.format === 'email' || examples.some((example) => EMAIL.test(example));
  const isUnique = isEmail || (UNIQUE_NAME.test(name) && new Set(examples).size === examples.length);
  return isUnique ? withUniqueValues(create, examples, Number(schema.maxLength ?? Infinity)) : create;
}
