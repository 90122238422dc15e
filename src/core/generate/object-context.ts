import type { Faker } from '@faker-js/faker';
import { type Place, PLACES } from './places.js';
import { createLabel } from './prose.js';

/** The kind of object that a field belongs to. A `name` of a user differs from a `name` of a product. */
export interface ContainingObject {
  /** The object's key or collection as lower-case words with the last one singular, such as `order line`. */
  readonly name: string;
  readonly isPerson: boolean;
  /** Whether the object is an element of a list inside an item. */
  readonly isElement: boolean;
}

interface Person {
  readonly sex: 'female' | 'male';
  readonly firstName: string;
  readonly lastName: string;
}

/** What all the objects inside one new item share. */
export interface ItemContext {
  readonly faker: Faker;
  /** A random number from 0 to 1 that sets how far back the item's dates move. They share it to stay in order. */
  readonly timeShift: number;
  /** The number of existing items, at least 1. If there are few, new values vary more than the existing ones do. */
  readonly exampleCount: number;
}

/** Below this number of existing items, their values are too few to show a field's whole range. */
export const MIN_REPRESENTATIVE_EXAMPLES = 10;

/** Makes the fields of one new object agree with each other, as its name and its email should. */
export class ObjectContext {
  readonly faker: Faker;
  #person: Person | undefined;
  #place: Place | undefined;
  #label: string | undefined;
  #rangeFraction: number | undefined;
  /** The index of the list element that is being generated in this object. The element's `id` is derived from it. */
  elementIndex = 0;

  constructor(
    readonly item: ItemContext,
    private readonly container: ContainingObject,
    readonly parent?: ObjectContext,
  ) {
    this.faker = item.faker;
  }

  /** An object such as `contact: { email }` describes the same person as the object around it. */
  get person(): Person {
    const { container, parent, faker } = this;
    const isOtherPerson =
      container.isElement || (container.isPerson && !/\b(?:name|contact|profile)$/.test(container.name));
    if (parent && !isOtherPerson) return parent.person;
    if (this.#person) return this.#person;
    const sex = faker.datatype.boolean() ? 'female' : 'male';
    return (this.#person = { sex, firstName: faker.person.firstName(sex), lastName: faker.person.lastName() });
  }

  /** A nested object such as `country: { name }` describes the same location as the object around it. */
  get place(): Place {
    if (this.parent && !this.container.isElement && /^(?:country|city)$/.test(this.container.name))
      return this.parent.place;
    return (this.#place ??= this.faker.helpers.arrayElement(PLACES));
  }

  /**
   * A random number from 0 to 1. Related numbers, such as `minPrice` and `maxPrice`, each lie this far along their own
   * range, so that they stay in order.
   */
  get rangeFraction(): number {
    return (this.#rangeFraction ??= this.faker.number.float());
  }

  /** The object's name or title, from which its slug is made too. */
  get label(): string {
    return (this.#label ??= this.container.isPerson
      ? `${this.person.firstName} ${this.person.lastName}`
      : createLabel(this.faker, this.container.name));
  }
}
