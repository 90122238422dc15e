import * as z from 'zod/mini';

const MIB = 1024 * 1024;

/** What each setting means, and what else JSON Schema should say of it. */
export const notes = z.registry<{ description: string }>();

function setting<T extends z.ZodMiniType>(
  schema: T,
  fallback: z.util.NoUndefined<z.output<T>>,
  description: string,
): z.ZodMiniDefault<T> {
  const withDefault = z._default(schema, fallback);
  notes.add(withDefault, { description });
  return withDefault;
}

function section<Shape extends z.core.$ZodLooseShape>(shape: Shape): z.ZodMiniPrefault<z.ZodMiniObject<Shape>> {
  return z.prefault(z.object(shape), {} as z.input<z.ZodMiniObject<Shape>>);
}

const onOrOff = z.boolean('must be true or false');
const text = z.string('must be text');
const name = text.check(z.minLength(1, 'must not be empty'));

function whole(least: number, most: number): z.ZodMiniNumberFormat {
  const message = `must be a whole number from ${least} to ${most}`;
  return z.int(message).check(z.minimum(least, message), z.maximum(most, message));
}

const SEGMENT = String.raw`[\w~-][\w.~-]*`;
const ROUTE_MESSAGE = 'must be a path of letters, digits and - . _ ~, such as api/v1';
const route = text.check(z.regex(new RegExp(`^/?${SEGMENT}(?:/${SEGMENT})*/?$`), ROUTE_MESSAGE));
const routeOrRoot = text.check(z.regex(new RegExp(`^/?(?:${SEGMENT}(?:/${SEGMENT})*/?)?$`), ROUTE_MESSAGE));

/** Just under the longest text that Node.js can hold. */
const MOST_BYTES = 500 * MIB;
const MOST_MS = 2 ** 31 - 1;

/** The one definition of the settings. Validation, the JSON Schema and the types all come from it. */
export const definition = z.object({
  Urls: setting(name, 'http://localhost:57602', 'Where to listen, separated by ";".'),
  Api: section({
    Route: setting(routeOrRoot, 'api', 'The prefix of the REST routes. May be empty.'),
    UpsertOnPut: setting(onOrOff, false, 'PUT creates what does not exist.'),
    UseResultObject: setting(onOrOff, false, 'Wraps lists in an object with their links and count.'),
    EmptyIsNotFound: setting(onOrOff, false, 'An empty collection is 404.'),
    ReadOnly: setting(onOrOff, false, 'Every write is 403.'),
    CsvHeader: setting(onOrOff, true, 'CSV starts with a header row.'),
    ForeignKeySuffix: setting(name, 'Id', 'Follows the singular name in a foreign key, as in postId.'),
  }),
  DataStore: section({
    IdField: setting(name, 'id', 'The field that identifies an item.'),
    IdFields: setting(
      z.record(z.string(), name, 'must be an object'),
      {},
      'The id field of single collections, by their name.',
    ),
    EagerDataReload: setting(onOrOff, true, 'Reads see an edit by hand at once.'),
  }),
  Caching: section({
    ETag: section({ Enabled: setting(onOrOff, true, 'Sends ETags, and obeys If-Match and If-None-Match.') }),
  }),
  Admin: section({ Route: setting(route, 'admin', 'The prefix of the admin routes.') }),
  Health: section({ Route: setting(route, 'health', 'The path of the health check.') }),
  Limits: section({
    BodyBytes: setting(whole(1, MOST_BYTES), 10 * MIB, 'The largest request body, after decompression.'),
    PatchGrowthBytes: setting(whole(1, MOST_BYTES), 10 * MIB, 'The most that one JSON Patch may add.'),
    Depth: setting(whole(1, 500), 200, 'The deepest nesting of a body or an item.'),
    FileBytes: setting(whole(1, MOST_BYTES), 400 * MIB, 'The largest data file.'),
    FetchMs: setting(whole(1, MOST_MS), 30_000, 'How long a source URL may take.'),
    RegexMs: setting(whole(1, MOST_MS), 250, 'How long the regular expressions of one query may take.'),
    CsvCells: setting(whole(1, MOST_BYTES), 20_000_000, 'The most rows times columns in one CSV answer.'),
  }),
  Log: section({ Quiet: setting(onOrOff, false, 'Prints only warnings and errors on the console.') }),
  Serilog: section({
    WriteTo: setting(
      z.array(z.object({ Name: z.enum(['Console', 'File'], 'must be Console or File') }), 'must be a list'),
      [{ Name: 'Console' }],
      'Where the request log goes. A File is log-YYYYMMDD.txt in the working folder.',
    ),
  }),
});

export type SettingsValues = z.output<typeof definition>;
export type SettingsDraft = z.input<typeof definition>;

/** Keys of .NET's own that mean nothing here, and need no warning. */
export const IGNORED_KEYS =
  /^(?:\$schema|Logging|AllowedHosts|Serilog\.(?!WriteTo$)[^.]+|Serilog\.WriteTo\.\d+\.Args)$/i;

export type SchemaNode = z.core.JSONSchema.JSONSchema;

export function jsonSchema(): SchemaNode {
  return z.toJSONSchema(definition, { io: 'input', target: 'draft-7', metadata: notes });
}
