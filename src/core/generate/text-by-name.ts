import type { Faker } from '@faker-js/faker';
import { type Field, denotesPerson, type ValueGenerator } from './field.js';
import type { ObjectContext } from './object-context.js';
import { createBio, createLabel, createSentences } from './prose.js';

type TextGenerator = ValueGenerator<string>;

/** These domains are reserved for examples, so a generated email address or link never belongs to anyone. */
const RESERVED_DOMAINS = ['example.com', 'example.org', 'example.net'];
const MAX_SENTENCES = 8;
const WORDS_PER_SENTENCE = 8;

const IMAGE_NAME = /\b(?:image|img|photo|picture|thumbnail|cover|logo|poster|banner|icon)(?: (?:url|src|uri))?$/;
const AVATAR_NAME = /\bavatar(?: url)?$/;

export function countWords(text: string): number {
  return text.match(/\S+/g)?.length ?? 0;
}

function toSlug({ faker }: ObjectContext, text: string): string {
  return faker.helpers.slugify(text).toLowerCase().replaceAll('.', '').replaceAll(/-+/g, '-');
}

export const createSlug: TextGenerator = (context) => toSlug(context, context.label);

const createUsername: TextGenerator = (context) =>
  `${toSlug(context, context.person.firstName)}.${toSlug(context, context.person.lastName)}`;

export const createEmail: TextGenerator = (context) =>
  `${createUsername(context, undefined)}@${context.faker.helpers.arrayElement(RESERVED_DOMAINS)}`;

export function createDomain(faker: Faker): string {
  return `${faker.person
    .lastName()
    .toLowerCase()
    .replaceAll(/[^a-z-]/g, '')}.${faker.helpers.arrayElement(RESERVED_DOMAINS)}`;
}

const createUrl: TextGenerator = ({ faker }, example = 'https://') =>
  `${/^\w+:\/\//.exec(example)?.[0] ?? ''}${createDomain(faker)}`;

const createImageUrl: TextGenerator = ({ faker }) =>
  `https://picsum.photos/seed/${faker.string.alphanumeric({ length: 8, casing: 'lower' })}/640/480`;

const createAvatarUrl: TextGenerator = ({ faker, person }) =>
  faker.image.personPortrait({ sex: person.sex, size: 128 });

/** A one-word example, such as "James", shows that the field holds only the first name. */
const createPersonName: TextGenerator = ({ person }, example) =>
  example !== undefined && countWords(example) === 1 ? person.firstName : `${person.firstName} ${person.lastName}`;

/** Whether the example is a country or region code of two letters, such as `US` or `TX`. */
const isTwoLetterCode = (example: string | undefined): boolean => /^[A-Z]{2}$/.test(example ?? '');

function oneOf(...choices: string[]): TextGenerator {
  return ({ faker }) => faker.helpers.arrayElement(choices);
}

/** Each pattern is tested against a field's name in lower-case words, such as `first name`. The first match wins. */
const GENERATORS_BY_NAME: readonly (readonly [RegExp, TextGenerator])[] = [
  [/\be ?mail(?: address)?$/, createEmail],
  [/^(?:user ?name|login|handle|nick ?name)$/, createUsername],
  [/^(?:first|given) ?name$|^first$/, ({ person }) => person.firstName],
  [/^(?:last|family|sur) ?name$|^last$/, ({ person }) => person.lastName],
  [/^(?:gender|sex)$/, ({ person }) => person.sex],
  [/\b(?:job(?: title)?|position|occupation)$/, ({ faker }) => faker.person.jobTitle()],
  [/^(?:bio|biography|about)$/, ({ faker }) => createBio(faker)],
  [/\b(?:phone|mobile|tel|telephone|fax)(?: number)?$/, ({ faker }) => faker.phone.number({ style: 'international' })],
  [AVATAR_NAME, createAvatarUrl],
  [IMAGE_NAME, createImageUrl],
  [/\b(?:url|uri|link|href|website|homepage)$/, createUrl],
  [/\b(?:domain|host|hostname)$/, ({ faker }) => createDomain(faker)],
  [/\bip(?: address)?$/, ({ faker }) => faker.internet.ipv4()],
  [/\bslug$/, createSlug],
  [/\b(?:uuid|guid|id)$/, ({ faker }) => faker.string.uuid()],
  [/\bpassword$/, ({ faker }) => faker.internet.password()],
  [/\b(?:token|secret|key|hash)$/, ({ faker }) => faker.string.alphanumeric(32)],
  [
    /\bstreet(?: name)?$/,
    ({ faker: { location } }, example) => (/\d/.test(example ?? '1') ? location.streetAddress() : location.street()),
  ],
  [
    /\baddress(?: ?(?:line ?)?1)?$/,
    ({ faker: { location }, place }, example) =>
      example?.includes(',')
        ? `${location.streetAddress()}, ${place.city}, ${place.region}, ${location.zipCode('#####')}`
        : location.streetAddress(),
  ],
  [/\b(?:city|town|location|venue)$/, ({ place }) => place.city],
  [/\bcountry code$/, ({ place }) => place.countryCode],
  [/\bcountry$/, ({ place }, example) => (isTwoLetterCode(example) ? place.countryCode : place.country)],
  [/\b(?:zip|postal|post) ?code$|^zip$/, ({ faker }) => faker.location.zipCode('#####')],
  [/\btime ?zone$/, ({ faker }) => faker.location.timeZone()],
  [/\b(?:catch ?phrase|slogan|tagline)$/, ({ faker }) => faker.company.catchPhrase()],
  // The sample data of JSONPlaceholder, a public fake API, has a phrase of business jargon in `company.bs`.
  [/^bs$/, ({ faker }) => faker.company.buzzPhrase()],
  [/\bcolou?r$/, ({ faker }) => faker.color.human()],
  [/\bisbn$/, ({ faker }) => faker.commerce.isbn()],
  [/\biban$/, ({ faker }) => faker.finance.iban()],
  [/\b(?:sku|code|number|reference)$/, ({ faker }) => faker.helpers.replaceSymbols('???-#####')],
  [/\bversion$/, ({ faker }) => faker.system.semver()],
  [/\bfile ?name$/, ({ faker }) => faker.system.commonFileName()],
  [/\bcurrency(?: code)?$/, oneOf('USD', 'EUR', 'GBP')],
  [/\b(?:language|locale)$/, oneOf('en', 'de', 'fr', 'es')],
  [/\bstatus$/, oneOf('active', 'pending', 'inactive')],
  [/\bpriority$/, oneOf('low', 'medium', 'high')],
  [/\bgenre$/, ({ faker }) => faker.book.genre()],
];

/** A field such as `company`, `companyName` or `productTitle` holds the name of that thing. */
const NAMED_THING =
  /\b(company|organi[sz]ation|employer|vendor|supplier|brand|publisher|product|category|department|tag|keyword|artist|task|todo)(?: ?name| title)?$/;
const PROSE_NAME = /\b(?:description|summary|body|content|text|comment|message|note|review|excerpt|detail|overview)$/;

/** Returns a generator of sentences that are about as long in total as the example, up to `MAX_SENTENCES`. */
export function compileProse({ name, container }: Field): TextGenerator {
  const kind = /\b(?:comment|message|review)$/.test(name) ? name : container.name;
  const countWithoutExample = /\b(?:body|content)$/.test(name) && /\b(?:post|article)$/.test(kind) ? 5 : 2;
  return ({ faker }, example) => {
    const count = example === undefined ? countWithoutExample : Math.round(countWords(example) / WORDS_PER_SENTENCE);
    return createSentences(faker, kind, Math.min(Math.max(count, 1), MAX_SENTENCES));
  };
}

/** Returns a generator that suits the field's name, or undefined if the name says nothing about its text. */
export function findTextGenerator(field: Field): TextGenerator | undefined {
  const { name, container } = field;
  if (/^(?:full |display )?name$/.test(name) && container.isPerson) return createPersonName;
  if (container.name === 'country' && name === 'code') return ({ place }) => place.countryCode;
  if (/^(?:country|city)$/.test(container.name) && name === 'name')
    return ({ place }) => (container.name === 'city' ? place.city : place.country);
  if (name === 'title' && container.isPerson) return ({ faker }) => faker.person.jobTitle();
  if (/^(?:(?:full |display )?name|title|label|subject|headline|caption)$/.test(name)) return ({ label }) => label;
  if (name === 'text' && /\b(?:todo|task)$/.test(container.name)) return ({ label }) => label;
  if (/^(?:url|src)$/.test(name) && IMAGE_NAME.test(container.name)) return createImageUrl;
  if (/^(?:state|province|region)$/.test(name) && /\b(?:address|location)$/.test(container.name))
    return ({ place }, example) => (isTwoLetterCode(example) ? place.regionCode : place.region);
  const generator = GENERATORS_BY_NAME.find(([pattern]) => pattern.test(name))?.[1];
  if (generator) return generator;
  if (denotesPerson(name.replace(/ name$/, '')) || /\bby$/.test(name))
    return container.isPerson ? ({ faker }) => faker.person.fullName() : createPersonName;
  const [, thing] = NAMED_THING.exec(name) ?? [];
  if (thing !== undefined) return ({ faker }) => createLabel(faker, thing);
  return PROSE_NAME.test(name) ? compileProse(field) : undefined;
}

/** Returns a generator of absolute URLs, which lead to pictures if the field's name suggests it. */
export function compileUrl(field: Field): TextGenerator {
  const generatorForName = findTextGenerator(field);
  return generatorForName === createImageUrl || generatorForName === createAvatarUrl
    ? generatorForName
    : (context) => createUrl(context, undefined);
}
