import * as z from 'zod/mini';
import { booleanValue, integerBetween, optional, section, settingsMetadata, text } from './schema-builders.js';

const MAX_PAGE_SIZE = 1_000_000;

/**
 * The name of a query parameter. A leading underscore is not allowed, as it could clash with built-ins like `_sort`.
 */
const parameterName = text.check(
  z.regex(
    /^[a-z$][\w$.[\]-]{0,63}$/i,
    'must be up to 64 letters, digits and _ - . [ ] $, and start with a letter or $',
  ),
);
/** A template for a response body, such as `{ "data": "$items" }`, or a single placeholder. */
const envelope = z.union(
  [text, z.record(z.string(), z.unknown()).register(settingsMetadata, { isVerbatim: true })],
  'must be an object or a placeholder',
);

/** The settings below `Api` that give the REST API the parameters and the responses of another backend. */
export const apiShapeSettings = {
  Parameters: section({
    Page: optional(parameterName, 'A name for the parameter that holds the page number.'),
    PageSize: optional(parameterName, 'A name for the parameter that holds the size of a page.'),
    Sort: optional(parameterName, 'A name for the parameter that holds the fields to sort by.'),
    Search: optional(parameterName, 'A name for the parameter that holds the text to search for.'),
    Cursor: optional(parameterName, 'A name for the parameter that holds a cursor.'),
  }),
  Paging: section({
    FirstPage: optional(integerBetween(0, 1), 'The number of the first page, 0 or 1. Without it, 1.'),
    DefaultSize: optional(integerBetween(1, MAX_PAGE_SIZE), 'The size of a page if the request names none.'),
    PastEndIsNotFound: optional(booleanValue, 'A page after the last one is 404.'),
  }),
  SortStyle: optional(
    z.enum(['prefix', 'suffix'], 'must be prefix or suffix'),
    'How the parameter named by Parameters.Sort (default: sort) writes descending order: prefix (the default) is -year, and suffix is year,desc.',
  ),
  Envelope: section({
    List: optional(envelope, 'The body of a list, with placeholders such as $items.'),
    Item: optional(envelope, 'The body of one item, with the placeholder $item.'),
    Error: optional(envelope, 'The body of an error, with placeholders such as $detail.'),
    InvalidItem: optional(envelope, 'The body for an item that breaks its schema. Without it, Envelope.Error.'),
  }),
  InvalidItemStatus: optional(
    integerBetween(400, 499),
    'The status for an item that breaks its schema. Without it, 422.',
  ),
};

export type ApiShapeSettings = z.output<z.ZodMiniObject<typeof apiShapeSettings>>;
