import type { Faker } from '@faker-js/faker';
import type { Json } from '../json/value.js';
import { describeContainer, type Field, type RefResolver, toWords } from './field.js';
import { createFaker, createItemContext, reseed } from './random.js';
import { compileValue } from './value.js';

interface ValueRequest {
  readonly schema: Json;
  /** What the value describes or is a field of, such as `pets`. */
  readonly subject: string;
  /** The name of the field that the value is for. Without it, the value is a whole item. */
  readonly key: string | undefined;
  /** Seeds the random generator, so the same text gives the same value. */
  readonly seedText: string;
  readonly resolveRef: RefResolver;
  /** Whether a schema's example, `default` or first `enum` value is used as it is, instead of a random value. */
  readonly copiesExamples: boolean;
}

let faker: Faker | undefined;

/** Generates one value for a response from its schema. Fields that are marked `writeOnly` are left out. */
export function generateValue({
  schema,
  subject,
  key = subject,
  seedText,
  resolveRef,
  copiesExamples,
}: ValueRequest): Json {
  reseed((faker ??= createFaker('')), seedText);
  const field: Field = {
    key,
    name: toWords(key),
    container: describeContainer(toWords(subject), [], false),
    examples: [],
    schema,
  };
  return compileValue(field, { faker, resolveRef, isResponse: true, copiesExamples })(
    createItemContext(faker, field),
    undefined,
  );
}
