import type { Faker } from '@faker-js/faker';
import { type Place, PLACES } from './places.js';

type TextFactory = (faker: Faker) => string;

// faker's own word lists make names such as "Smug Apricot", which would not pass in a demo.
const ADJECTIVES =
  'Amber Bright Coastal Crimson Distant Early Golden Hidden Last Midnight Northern Open Quiet Silver Summer Swift Urban Wild Winter Young'.split(
    ' ',
  );
const NOUNS =
  'Anchor Atlas Beacon Bridge Canyon Compass Echo Forest Garden Harbor Horizon Island Journey Lantern Meadow Orbit River Signal Summit Valley'.split(
    ' ',
  );
const TAGS =
  'design travel food music science sports health business art nature education technology books photography finance'.split(
    ' ',
  );
const DEPARTMENTS = ['Engineering', 'Design', 'Sales', 'Marketing', 'Finance', 'Support', 'Legal', 'Operations'];
const TASK_VERBS = ['Review', 'Update', 'Draft', 'Send', 'Check', 'Prepare', 'Share', 'Finish', 'Approve', 'Archive'];
const TASK_OBJECTS = ['budget', 'roadmap', 'invoice', 'slides', 'contract', 'report', 'schedule', 'survey', 'quote'];
const TOPICS = ['remote work', 'design systems', 'home cooking', 'city cycling', 'code review', 'open data', 'hiring'];
const HEADLINES = ['A short guide to', 'What we learned about', 'Notes on', 'Getting started with', 'Rethinking'];
const OCCASIONS = ['Meetup', 'Workshop', 'Conference', 'Summit', 'Open Day', 'Festival'];
const OPINIONS = [
  'Exactly what I was looking for.',
  'Better than I expected.',
  'Good overall, with a few rough edges.',
  'I would recommend it to a friend.',
  'It took me a while to get into it.',
  'Not quite for me, but well made.',
  'I keep coming back to this one.',
  'Clear, and to the point.',
  'The second half is the strongest part.',
  'Thanks for sharing this!',
];
const MESSAGES = [
  'Do you have a minute this afternoon?',
  'I have sent you the latest version.',
  'That works for me.',
  'Can we move it to next week?',
  'Let me check and get back to you.',
  'Thanks, that helps a lot.',
  'Is there anything else that you need?',
];
const SUBJECTS = ['The team', 'This update', 'Our plan', 'The new approach', 'The first draft', 'A closer look'];
const VERBS = ['focuses on', 'builds on', 'leaves room for', 'depends on', 'calls for', 'comes with'];
const OBJECTS = [
  'clear priorities',
  'early feedback',
  'a simpler process',
  'small steps',
  'better tools',
  'fresh ideas',
];

function pick(faker: Faker, choices: readonly string[]): string {
  return faker.helpers.arrayElement(choices);
}

export function capitalize(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** Returns a name of two capitalized words, such as "Golden Harbor". */
export function createTitle(faker: Faker): string {
  return `${pick(faker, ADJECTIVES)} ${createNoun(faker)}`;
}

export function createNoun(faker: Faker): string {
  return pick(faker, NOUNS);
}

export function createBio(faker: Faker): string {
  return `Lives in ${pickPlace(faker).city}, and likes ${faker.helpers.arrayElements(TAGS, 2).join(' and ')}.`;
}

function pickPlace(faker: Faker): Place {
  return faker.helpers.arrayElement(PLACES);
}

function createTask(faker: Faker): string {
  return `${pick(faker, TASK_VERBS)} the ${pick(faker, TASK_OBJECTS)} for ${faker.person.lastName()}`;
}

/** Each pattern is tested against the kind of an object, such as `product`. The first match creates its label. */
const LABELS: readonly (readonly [RegExp, TextFactory])[] = [
  [
    /\b(?:company|organi[sz]ation|employer|work|vendor|supplier|brand|publisher|shop|store)$/,
    (faker) => faker.company.name(),
  ],
  [/\b(?:product|item|stock|inventory|line)$/, (faker) => faker.commerce.productName()],
  [/\bcategory$/, (faker) => faker.commerce.department()],
  [/\b(?:department|team)$/, (faker) => pick(faker, DEPARTMENTS)],
  [/\b(?:tag|keyword|label)$/, (faker) => pick(faker, TAGS)],
  [/\bbook$/, (faker) => faker.book.title()],
  [/\b(?:song|track|album)$/, (faker) => faker.music.songName()],
  [/\b(?:artist|band)$/, (faker) => faker.music.artist()],
  [/\b(?:recipe|dish|meal|food)$/, (faker) => faker.food.dish()],
  [/\b(?:pet|dog|cat|animal)$/, (faker) => faker.animal.petName()],
  [/\b(?:car|vehicle)$/, (faker) => faker.vehicle.vehicle()],
  [/\bcountry$/, (faker) => faker.location.country()],
  [/\b(?:city|town|location)$/, (faker) => pickPlace(faker).city],
  [/\b(?:todo|task|ticket|issue|reminder|note)$/, createTask],
  [/\b(?:event|meeting)$/, (faker) => `${pickPlace(faker).city} ${pick(faker, OCCASIONS)}`],
  [
    /\b(?:post|article|blog|story|news)$/,
    (faker) => `${pick(faker, HEADLINES)} ${pick(faker, TOPICS)} in ${pickPlace(faker).city}`,
  ],
  [/\b(?:comment|review)$/, (faker) => pick(faker, OPINIONS).slice(0, -1)],
];

/** Returns the name or title of a thing. `kind` says what it is, such as `product`. */
export function createLabel(faker: Faker, kind: string): string {
  return (LABELS.find(([pattern]) => pattern.test(kind))?.[1] ?? createTitle)(faker);
}

/** Returns English sentences that suit an object of this `kind`. For a product or an item, `count` is ignored. */
export function createSentences(faker: Faker, kind: string, count: number): string {
  if (/\b(?:product|item)$/.test(kind)) return `${faker.commerce.productDescription().replace(/\.$/, '')}.`;
  if (/\b(?:comment|review|feedback|reply)$/.test(kind)) return faker.helpers.arrayElements(OPINIONS, count).join(' ');
  if (/\b(?:message|chat|email)$/.test(kind)) return faker.helpers.arrayElements(MESSAGES, count).join(' ');
  const createSentence = (): string => `${pick(faker, SUBJECTS)} ${pick(faker, VERBS)} ${pick(faker, OBJECTS)}.`;
  return Array.from({ length: count }, createSentence).join(' ');
}
