import { createHash } from 'node:crypto';
import { base, en, Faker } from '@faker-js/faker';
import { REFERENCE_TIME } from './dates.js';
import type { Field } from './field.js';
import { ObjectContext } from './object-context.js';

/** Makes the next values depend only on `seedText`. */
export function reseed(faker: Faker, seedText: string): void {
  const digest = createHash('sha256').update(seedText).digest();
  faker.seed([digest.readUInt32LE(0), digest.readUInt32LE(4)]);
}

export function createFaker(seedText: string): Faker {
  const faker = new Faker({ locale: [en, base] });
  reseed(faker, seedText);
  faker.setDefaultRefDate(REFERENCE_TIME);
  return faker;
}

/** Returns the context for one new item. The `Field` describes the whole item, so its examples are existing items. */
export function createItemContext(faker: Faker, { container, examples }: Field): ObjectContext {
  return new ObjectContext(
    { faker, timeShift: faker.number.float(), exampleCount: Math.max(examples.length, 1) },
    container,
  );
}
