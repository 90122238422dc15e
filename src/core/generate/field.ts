import type { Faker } from '@faker-js/faker';
import { toSingular } from '../inflect.js';
import type { Json } from '../json/value.js';
import type { ObjectContext, ContainingObject } from './object-context.js';

/** Describes a field to generate values for, such as `address.city` in the items of a collection. */
export interface Field<Example extends Json = Json> {
  readonly key: string;
  /** The key as lower-case words with the last one singular, such as `phone number` for `phoneNumbers`. */
  readonly name: string;
  /** The kind of object that contains the field. */
  readonly container: ContainingObject;
  /** The values of this field in the existing items. */
  readonly examples: readonly Example[];
  readonly schema: Json | undefined;
  /** Whether this describes the elements of a list, such as each tag in `tags`, and not the list itself. */
  readonly isElement?: boolean;
}

/**
 * Returns a new value for a field. Each new item is modelled on one existing item, and `example` is the field's value
 * in that item. `example` is undefined if there is no such value.
 */
export type ValueGenerator<Value extends Json = Json, Example extends Json = Value> = (
  context: ObjectContext,
  example: Example | undefined,
) => Value;

/** Follows a `$ref`. It returns undefined if the reference leads nowhere. */
export type RefResolver = (reference: string) => Json | undefined;

/** What the generators of all fields share. */
export interface GeneratorEnvironment {
  readonly faker: Faker;
  readonly resolveRef: RefResolver;
  /**
   * Whether the value is generated for a response, and not as an item to store. `writeOnly` fields are then left out,
   * and a nullable field is null only to end a deep or recursive schema.
   */
  readonly isResponse?: boolean;
  /**
   * Whether a schema's example, `default` or first `enum` value is used as it is, instead of a random value. A list
   * that has none of these then gets one element, unless its schema requires another length.
   */
  readonly copiesExamples?: boolean;
  /** If the field is a foreign key, returns a generator that picks an id of the referenced collection. */
  readonly findForeignKey?: (field: Field) => ValueGenerator | undefined;
}

const PERSON_NOUN =
  /\b(?:user|person|customer|client|contact|employee|author|member|student|teacher|patient|doctor|owner|parent|child|friend|guest|player|actor|director|manager|agent|driver|profile|assignee|reporter|creator|reviewer|approver|buyer|seller|receiver|sender|recipient|staff|admin|vet)$/;
const PERSON_FIELD = /^(?:gender|sex|(?:first|last) ?name|date of birth|birth ?date|birthday)$/;

/** Splits a key into lower-case words, of which the last is singular: `phoneNumbers` gives `phone number`. */
export function toWords(key: string): string {
  const words =
    key
      .replaceAll(/(?<=[a-z\d])(?=[A-Z])/g, ' ')
      .toLowerCase()
      .match(/[\p{L}\d]+/gu) ?? [];
  return [...words.slice(0, -1), ...words.slice(-1).map((word) => (word.length > 2 ? toSingular(word) : word))].join(
    ' ',
  );
}

/** Whether a result of `toWords` ends in a noun for a person, as `team member` does. */
export function denotesPerson(name: string): boolean {
  return PERSON_NOUN.test(name);
}

/** Describes an object from its name and keys. A key such as `firstName` shows that the object is a person. */
export function describeContainer(name: string, keys: readonly string[], isElement: boolean): ContainingObject {
  return { name, isElement, isPerson: denotesPerson(name) || keys.some((key) => PERSON_FIELD.test(toWords(key))) };
}

const ENUM_LIKE_NAME =
  /\b(?:status|type|kind|role|category|priority|level|plan|tier|currency|language|locale|tag|genre|size|unit|method|mode|stage|visibility|severity|department|permission)$/;

/**
 * Whether a field is like an enum, so that new items may only reuse its values. That is so if it has an example and its
 * name suggests an enum. It is also so if the field has three or more examples with at most `maxValues` distinct
 * values, which occur `minRepeats` times or more on average.
 */
export function isEnumLike({ name, examples }: Field, maxValues: number, minRepeats: number): boolean {
  if (examples.length === 0) return false;
  const { size } = new Set(examples);
  return ENUM_LIKE_NAME.test(name) || (size <= maxValues && examples.length >= Math.max(3, size * minRepeats));
}
