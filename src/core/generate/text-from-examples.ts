import type { Faker } from '@faker-js/faker';
import { WEEKDAYS } from './date-formats.js';
import { compileDateText, createTimeOfDay, TIME_OF_DAY } from './dates.js';
import { type Field, isEnumLike, type ValueGenerator } from './field.js';
import { compileNumber, countDecimals, replaceDigits } from './numbers.js';
import { capitalize, createTitle } from './prose.js';
import { compileProse, compileUrl, countWords, createEmail, createSlug, findTextGenerator } from './text-by-name.js';

type TextGenerator = ValueGenerator<string>;

export const EMAIL = /^[^\s@]+@[^\s@]+\.[^\s@]+$/;
const ABSOLUTE_URL = /^https?:\/\/\S+$/;
/** Matches a path, a file name or a data URL. Such examples are reused, because a made-up file would not exist. */
const FILE_REFERENCE = /^(?:data:|\.{0,2}\/)|^[^\s:]+\.(?:png|jpe?g|gif|webp|svg|avif|pdf)$/i;
/** A short text with digits and at most one word, such as a phone number, `ORD-0012` or `Apt. 556`. */
const CODE = /^(?=.*\d)(?!.*\p{L}{2}.*\s.*\p{L}{2}).{1,40}$/u;
const SLUG = /^[a-z\d]+(?:-[a-z\d]+)*$/;
/** Text of up to this many words is treated as a term, such as a make of car, and is reused. */
const MAX_TERM_WORDS = 3;
const MIN_PROSE_WORDS = 7;
const LOREM_SAMPLE_SIZE = 20;
const MAX_ENUM_VALUES = 24;
const MIN_ENUM_REPEATS = 2;

/**
 * Formats that a single example is enough to recognize: UUID, IPv4 address, hex color, hex string, time of day and
 * weekday. The first pattern that all examples match wins.
 */
const FORMATS: readonly (readonly [RegExp, TextGenerator])[] = [
  [/^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i, ({ faker }) => faker.string.uuid()],
  [/^\d{1,3}(?:\.\d{1,3}){3}$/, ({ faker }) => faker.internet.ipv4()],
  [/^#[\da-f]{3,8}$/i, ({ faker }) => faker.color.rgb()],
  [
    /^(?=.*[a-f])[\da-f]{12,}$/,
    ({ faker }, example = '') => faker.string.hexadecimal({ length: example.length, casing: 'lower', prefix: '' }),
  ],
  [TIME_OF_DAY, createTimeOfDay],
  [new RegExp(`^(?:${WEEKDAYS.join('|')})$`), ({ faker }) => faker.helpers.arrayElement(WEEKDAYS)],
];

const reuseExample: TextGenerator = (_, example = '') => example;

/** Replaces an example's digits with random ones, except a calling code (`+49`) and a year (`INV-2024-17`). */
const replaceCodeDigits: TextGenerator = ({ faker }, example = '') =>
  example.replaceAll(/\+\d{1,3}(?=\D)|(?<!\d)20\d\d(?=[-/]\d)|(\d+)/g, (match, digits?: string) =>
    digits === undefined ? match : replaceDigits(faker, digits),
  );

function isLoremIpsum(faker: Faker, examples: readonly string[]): boolean {
  const words =
    examples
      .slice(0, LOREM_SAMPLE_SIZE)
      .join(' ')
      .toLowerCase()
      .match(/[a-z]+/g) ?? [];
  const loremWords = new Set([...faker.definitions.lorem.word, 'lorem', 'ipsum']);
  return words.length > 2 && words.filter((word) => loremWords.has(word)).length > words.length / 2;
}

const createLoremIpsum: TextGenerator = ({ faker }, example = '') => {
  const words = faker.lorem.words(countWords(example));
  return `${/^[A-Z]/.test(example) ? capitalize(words) : words}${example.trimEnd().endsWith('.') ? '.' : ''}`;
};

/** For decimals that are stored as text, such as "-37.3159". Generates a number as usual, and returns it as text. */
function compileDecimalText(field: Field<string>): TextGenerator {
  const createNumber = compileNumber({ ...field, examples: field.examples.map(Number) }, {});
  return (context, example = '') => Number(createNumber(context, Number(example))).toFixed(countDecimals(example));
}

const createId: TextGenerator = (context, example = '') => {
  if (/^[A-Za-z]*[-_]?[-\d]+$/.test(example)) return replaceCodeDigits(context, example);
  if (/^[a-z]+(?:-[a-z\d]+)*$/.test(example)) return createSlug(context, example);
  if (/^[A-Z]+$/.test(example)) return context.faker.string.alpha({ length: example.length, casing: 'upper' });
  // A prefix such as `cus_` stays.
  const [prefix = ''] = /^[a-z]+_(?=.)/.exec(example) ?? [];
  return prefix + context.faker.string.alphanumeric(example.length - prefix.length);
};

/** For a field whose name gives no hint. A short example is reused, and a longer one becomes a title or prose. */
function compileUnknownText(field: Field<string>): TextGenerator {
  const createProse = compileProse(field);
  return (context, example = '') => {
    const wordCount = countWords(example);
    if (wordCount >= MIN_PROSE_WORDS) return createProse(context, example);
    return wordCount > MAX_TERM_WORDS ? createTitle(context.faker) : example;
  };
}

/** The gender agrees with the new first name, and is spelt like the example: `female`, `Female` or `F`. */
const createGender: TextGenerator = ({ person }, example = '') => {
  const word = person.sex.slice(0, example.length === 1 ? 1 : undefined);
  return example === example.toUpperCase() ? word.toUpperCase() : /^[A-Z]/.test(example) ? capitalize(word) : word;
};

function compileNonEmptyText(field: Field<string>, faker: Faker): TextGenerator {
  // `name` is the field's key as lower-case words, such as `owner id` for `ownerId`.
  const { name, examples } = field;
  const allMatch = (pattern: RegExp): boolean => examples.every((example) => pattern.test(example));
  if (allMatch(EMAIL)) return createEmail;
  const generatorForFormat = compileDateText(field) ?? FORMATS.find(([pattern]) => allMatch(pattern))?.[1];
  if (generatorForFormat) return generatorForFormat;
  const generatorForName = findTextGenerator(field);
  if (/^(?:gender|sex)$/.test(name)) return allMatch(/^(?:(?:fe)?male|[fm])$/i) ? createGender : reuseExample;
  const isGrade = /\b(?:rating|grade|class)$/.test(name) && !allMatch(/^[\d.]+$/);
  const isLetterCode =
    /\bcode$/.test(name) && !/\bcountry\b/.test(`${field.container.name} ${name}`) && allMatch(/^\D+$/);
  if (isGrade || isLetterCode || allMatch(FILE_REFERENCE) || isEnumLike(field, MAX_ENUM_VALUES, MIN_ENUM_REPEATS))
    return reuseExample;
  if (name === 'id') return createId;
  if (allMatch(ABSOLUTE_URL)) return compileUrl(field);
  if (allMatch(/^-?\d+\.\d+$/)) return compileDecimalText(field);
  if (allMatch(CODE) && !/\b(?:name|title|street|address|slug)$/.test(name)) return replaceCodeDigits;
  if (isLoremIpsum(faker, examples)) return createLoremIpsum;
  // A foreign key, such as `ownerId`, whose collection is unknown reuses the ids of the existing items.
  if (/. id$/.test(name) && allMatch(SLUG)) return reuseExample;
  return generatorForName ?? compileUnknownText(field);
}

/** Returns a generator of text that looks like the field's examples. An empty example stays empty. */
export function compileTextFromExamples(field: Field<string>, faker: Faker): TextGenerator {
  const examples = field.examples.filter((example) => example.trim() !== '');
  if (examples.length === 0) return reuseExample;
  const create = compileNonEmptyText({ ...field, examples }, faker);
  return (context, example = faker.helpers.arrayElement(examples)) =>
    example.trim() === '' ? example : create(context, example);
}
