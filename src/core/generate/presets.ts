import type { JsonObject } from '../json/value.js';

const oneOf = (...choices: string[]): JsonObject => ({ enum: choices });

/**
 * Returns an object schema. The fields in the space-separated `keys` get an empty schema, so the generator chooses
 * their types and values from their names.
 */
function defineObject(keys: string, fieldSchemas: JsonObject = {}): JsonObject {
  return {
    type: 'object',
    properties: { ...Object.fromEntries(keys.split(' ').map((key) => [key, {}])), ...fieldSchemas },
  };
}

const ADDRESS = defineObject('street city state zipCode country');
const PERSON = defineObject('name email phone avatar createdAt', { address: ADDRESS });
const POST = defineObject('userId title slug body image published createdAt', { tags: { items: {} } });
const TODO = defineObject('userId title completed priority dueDate');

/**
 * Built-in schemas for collections that have no items and no declared schema, by the collection's singular name. The
 * generator leaves out a foreign key such as `userId` if there are no users.
 */
export const PRESETS: ReadonlyMap<string, JsonObject> = new Map(
  Object.entries({
    user: defineObject('name username email phone avatar createdAt', {
      role: oneOf('member', 'member', 'member', 'editor', 'admin'),
    }),
    customer: PERSON,
    contact: PERSON,
    person: PERSON,
    author: defineObject('name email avatar bio'),
    employee: defineObject('companyId name email jobTitle department salary hireDate'),
    company: defineObject('name slogan website phone', { address: ADDRESS }),
    address: defineObject('userId customerId street city state zipCode country'),
    post: POST,
    article: POST,
    comment: defineObject('postId articleId userId body createdAt'),
    category: defineObject('name slug'),
    tag: defineObject('name'),
    product: defineObject('categoryId name sku description price stock rating image'),
    order: defineObject('userId customerId productId quantity total createdAt', {
      status: oneOf('pending', 'paid', 'shipped', 'delivered', 'cancelled'),
    }),
    invoice: defineObject('customerId orderId number amount currency issueDate dueDate', {
      status: oneOf('draft', 'sent', 'paid', 'overdue'),
    }),
    review: defineObject('productId bookId userId rating text createdAt'),
    book: defineObject('authorId title isbn genre year price'),
    todo: TODO,
    task: defineObject('projectId userId title description completed priority dueDate'),
    project: defineObject('userId name description status createdAt'),
    note: defineObject('userId title body createdAt'),
    event: defineObject('title description location startsAt endsAt'),
    message: defineObject('userId text read createdAt'),
    photo: defineObject('userId albumId title url'),
  }),
);

/** The schema for a collection whose name has no preset. */
export const GENERIC_PRESET = defineObject('name description createdAt');
