import * as z from 'zod/mini';
import { accessSetting, accountsSection, authenticationSection, openIdSection } from './access-definition.js';
import { apiShapeSettings } from './api-shape-definition.js';
import { DIALECT_NAMES, ID_RULE_NAMES } from './dialects.js';
import { mockingSections } from './mock-definition.js';
import {
  booleanValue,
  fault,
  integerBetween,
  listOf,
  mapOf,
  MAX_BYTES,
  MAX_TIMER_MS,
  MAX_RETRY_AFTER_SECONDS,
  MAX_TIMES,
  method,
  MIB,
  nonEmptyText,
  optional,
  filePath,
  pathOrObject,
  percent,
  route,
  routeOrRoot,
  section,
  setting,
  settingsMetadata,
  sqlName,
  text,
  withDefault,
} from './schema-builders.js';

const DEFAULT_METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'] as const;
const MAX_COUNT = 2 ** 31 - 1;

const itemSchema = pathOrObject('must be a JSON Schema, or the path of one');
const metricFunction = z
  .custom<(items: unknown[]) => unknown>((value) => typeof value === 'function')
  .register(settingsMetadata, { tsType: '((items: any[]) => unknown)' });
const aggregationMetric = z.union(
  [z.enum(['avg', 'sum', 'min', 'max']), metricFunction],
  'must be avg, sum, min or max',
);
const corsOrigin = text.check(
  z.regex(
    /^(?:local|null|\*|[a-z][a-z\d+.-]*:\/\/[^\s/?#@*]{1,300}\/?)$/i,
    'must be "local", "*" or an origin such as https://app.example',
  ),
);
const hosts = z.union([text, listOf(text)], 'must be host names, separated by ";"');
const customResponseScript = z.object({
  Script: z.optional(text),
  Module: z.optional(filePath),
  Methods: withDefault(listOf(method), [...DEFAULT_METHODS]),
  Paths: withDefault(listOf(text), ['/']),
});

/** The definition of all the settings. Validation, the JSON Schema and the types all come from it. */
export const settingsSchema = z.object({
  Urls: setting(nonEmptyText, 'http://localhost:57602', 'Where to listen, separated by ";".'),
  AllowedHosts: setting(hosts, '*', 'The values that the Host header may have, without ports, separated by ";".'),
  Api: section({
    Dialect: setting(
      z.enum(DIALECT_NAMES, `must be one of ${DIALECT_NAMES.join(', ')}`),
      'default',
      'The API to speak: default, json-server, json-server-1, spring, django or laravel.',
    ),
    Route: setting(routeOrRoot, 'api', 'The prefix of the REST routes. May be empty.'),
    RestOnly: setting(
      booleanValue,
      false,
      'Turns off GraphQL, events, jobs, sandboxes, Swagger, health and the admin routes.',
    ),
    UpsertOnPut: setting(booleanValue, false, 'PUT creates what does not exist.'),
    UseResultObject: setting(booleanValue, false, 'Wraps lists in an object with their links and count.'),
    EmptyIsNotFound: setting(booleanValue, false, 'An empty collection is 404.'),
    ReadOnly: setting(booleanValue, false, 'Every write is 403.'),
    DiscardWrites: setting(booleanValue, false, 'Writes are answered, and not kept.'),
    KeepOrphans: setting(
      booleanValue,
      false,
      'A delete leaves the items that point at the deleted one, in any dialect.',
    ),
    TimeZone: setting(nonEmptyText, 'UTC', 'Where the days and months of groups start.'),
    CsvHeader: setting(booleanValue, true, 'CSV starts with a header row.'),
    ForeignKeySuffix: setting(nonEmptyText, 'Id', 'Follows the singular name in a foreign key, as in postId.'),
    NewIds: optional(
      z.enum(ID_RULE_NAMES, `must be ${ID_RULE_NAMES.join(' or ')}`),
      'The ids of new items: uuid, or sequential from 1. Without it, the dialect decides.',
    ),
    Timestamps: section({
      Created: optional(nonEmptyText, 'The field that gets the time when an item is added.'),
      Updated: optional(nonEmptyText, 'The field that gets the time of each write to an item.'),
    }),
    WritesReturnItem: optional(booleanValue, 'POST, PUT and PATCH return the item. Without it, the dialect decides.'),
    PlainJsonPatch: optional(booleanValue, 'PATCH accepts application/json. Without it, the dialect decides.'),
    ...apiShapeSettings,
  }),
  DataStore: section({
    IdField: setting(nonEmptyText, 'id', 'The field that identifies an item.'),
    IdFields: setting(mapOf(nonEmptyText), {}, 'The id field of single collections, by their name.'),
    EagerDataReload: setting(booleanValue, true, 'Reads see an edit by hand at once.'),
    Url: optional(text, 'A postgres:// URL. The data and the server state then live in that database.'),
    Schema: setting(sqlName, 'fake_server', 'The schema that holds the tables there.'),
  }),
  Caching: section({
    ETag: section({ Enabled: setting(booleanValue, true, 'Sends ETags, and obeys If-Match and If-None-Match.') }),
  }),
  Relations: setting(
    mapOf(mapOf(nonEmptyText)),
    {},
    'For a collection, its foreign keys, each with the collection that it points at.',
  ),
  Schemas: setting(mapOf(itemSchema), {}, 'For a resource, the JSON Schema of an item, or the path of one.'),
  Generate: section({
    Counts: setting(
      mapOf(integerBetween(0, Number.MAX_SAFE_INTEGER)),
      {},
      'For a collection, the number of items that it is topped up to, at the start and after a reset.',
    ),
    Seed: setting(integerBetween(0, Number.MAX_SAFE_INTEGER), 1, 'The same seed generates the same data.'),
  }),
  Uploads: section({
    Origin: optional(
      text.check(z.regex(/^https?:\/\/[^\s/?#@]{1,300}\/?$/i, 'must be an origin such as http://localhost:57602')),
      'Starts the URL of each new upload, for an app on another origin. Without it, the URL is a path.',
    ),
  }),
  Aggregations: setting(
    mapOf(mapOf(aggregationMetric)),
    {},
    'For a collection, the fields that groups measure: avg, sum, min, max or a function.',
  ),
  Authentication: authenticationSection,
  OpenId: openIdSection,
  Accounts: accountsSection,
  Access: accessSetting,
  Jobs: section({
    Route: setting(route, 'async', 'The prefix of the job routes.'),
    DelayMs: setting(integerBetween(0, MAX_TIMER_MS), 2000, 'How long a job waits before its write.'),
  }),
  Events: section({
    Route: setting(route, 'events', 'The path of the server-sent events.'),
    WebSocketRoute: setting(route, 'ws', 'The path of the plain WebSocket.'),
    SocketIoRoute: setting(route, 'socket.io', 'The path of socket.io.'),
    HeartbeatMs: setting(integerBetween(10, MAX_TIMER_MS), 25_000, 'How often a connection is checked for life.'),
  }),
  GraphQL: section({
    Route: setting(route, 'graphql', 'The path of GraphQL and its playground.'),
    Strict: setting(booleanValue, false, 'What the schema does not know is an error.'),
    FlatMutations: setting(booleanValue, false, 'Every mutation answers in the flat shape of the .NET server.'),
  }),
  Swagger: section({ Route: setting(route, 'swagger', 'The path of Swagger UI.') }),
  Simulate: section({
    Delay: section({
      Enabled: setting(booleanValue, false, 'Requests wait before they are handled.'),
      Methods: setting(listOf(method), [...DEFAULT_METHODS], 'The methods that wait.'),
      Paths: setting(listOf(text), [], 'Patterns of the paths that wait. None means all.'),
      MinMs: setting(integerBetween(0, MAX_TIMER_MS), 0, 'The shortest wait.'),
      MaxMs: optional(integerBetween(0, MAX_TIMER_MS), 'The longest wait. Without it, each wait is MinMs.'),
      Times: optional(integerBetween(1, MAX_TIMES), 'Only this many requests wait.'),
    }),
    Error: section({
      Enabled: setting(booleanValue, false, 'Some requests fail.'),
      Methods: setting(listOf(method), [...DEFAULT_METHODS], 'The methods that may fail.'),
      Paths: setting(listOf(text), [], 'Patterns of the paths that may fail. None means all.'),
      Probability: optional(percent, 'The percentage that fails. Without it, 50, or 100 if Times is set.'),
      Times: optional(integerBetween(1, MAX_TIMES), 'Only this many requests fail.'),
      Fault: optional(fault, 'They fail by reset, hang, truncate or lost-response, instead of with a status.'),
      RetryAfterSeconds: optional(integerBetween(0, MAX_RETRY_AFTER_SECONDS), 'The Retry-After of a 429 or a 503.'),
      Statuses: setting(
        listOf(integerBetween(400, 599)).check(z.minLength(1, 'must not be empty')),
        [500],
        'A failure gets one of these.',
      ),
    }),
    Seed: optional(integerBetween(0, Number.MAX_SAFE_INTEGER), 'Makes the draws repeat from one start to the next.'),
  }),
  CustomResponse: section({
    Enabled: setting(booleanValue, false, 'Scripts rewrite answers.'),
    Scripts: setting(
      listOf(customResponseScript),
      [],
      'Each has a Script or a Module, and the Methods and Paths that it applies to.',
    ),
  }),
  ...mockingSections,
  Cors: section({
    Enabled: setting(
      booleanValue,
      true,
      'Sends CORS headers. Without them, only the listed Origins may write or open a socket.',
    ),
    Origins: optional(
      listOf(corsOrigin),
      'The only other origins whose pages may call. "local" is any on loopback, and "*" is any.',
    ),
  }),
  Compression: section({
    Enabled: setting(booleanValue, true, 'Larger answers are compressed.'),
    OnLoopback: optional(
      booleanValue,
      'Data is compressed for a client on this machine too. Without it, only the dialect json-server does so.',
    ),
  }),
  Admin: section({ Route: setting(route, 'admin', 'The path of the dashboard, and the prefix of the admin routes.') }),
  Health: section({ Route: setting(route, 'health', 'The path of the health check.') }),
  Limits: section({
    BodyBytes: setting(integerBetween(1, MAX_BYTES), 10 * MIB, 'The largest request body, after decompression.'),
    UploadBytes: optional(
      integerBetween(1, 200 * MIB),
      'The largest uploaded file. Without it, BodyBytes is the limit.',
    ),
    UploadTotalBytes: setting(
      integerBetween(0, Number.MAX_SAFE_INTEGER),
      512 * MIB,
      'The most that all uploaded files may take together, with those of sandboxes.',
    ),
    PatchGrowthBytes: setting(integerBetween(1, MAX_BYTES), 10 * MIB, 'The most that one JSON Patch may add.'),
    Depth: setting(integerBetween(1, 500), 200, 'The deepest nesting of a body or an item.'),
    FileBytes: setting(integerBetween(1, MAX_BYTES), 400 * MIB, 'The largest data file.'),
    FetchMs: setting(
      integerBetween(1, MAX_TIMER_MS),
      30_000,
      'How long a source URL or a fetch may take, and how long the proxy waits for its backend.',
    ),
    DatabaseMs: setting(integerBetween(100, MAX_TIMER_MS), 60_000, 'How long PostgreSQL may take to load or save.'),
    DatabaseLogBytes: setting(
      integerBetween(1, Number.MAX_SAFE_INTEGER),
      64 * MIB,
      'How much of the latest writes PostgreSQL keeps for a replica that is behind.',
    ),
    UpstreamBytes: setting(integerBetween(1, MAX_BYTES), 50 * MIB, 'The largest answer to the proxy or a fetch.'),
    OverlayMs: setting(integerBetween(1, MAX_TIMER_MS), 1000, 'How long the patches of one overlay branch may take.'),
    RegexMs: setting(integerBetween(1, MAX_TIMER_MS), 250, 'How long the regular expressions of one query may take.'),
    CsvCells: setting(integerBetween(1, MAX_BYTES), 20_000_000, 'The most rows times columns in one CSV answer.'),
    GeneratedItems: setting(
      integerBetween(1, MAX_COUNT),
      1_000_000,
      'The largest sum of the counts to generate at once.',
    ),
    Jobs: setting(
      integerBetween(1, MAX_COUNT),
      10_000,
      'The most waiting jobs, and the most finished ones that are kept.',
    ),
    Sandboxes: setting(integerBetween(0, MAX_COUNT), 1000, 'The most sandboxes at one time.'),
    SandboxIdleMs: setting(integerBetween(1, MAX_TIMER_MS), 3_600_000, 'How long a sandbox outlasts its last use.'),
    Snapshots: setting(
      integerBetween(0, MAX_COUNT),
      100,
      'The most snapshots of the shared data, and of each sandbox.',
    ),
    Backups: setting(integerBetween(0, 1000), 5, 'How many replaced versions of the data are kept. 0 keeps none.'),
    BackupBytes: setting(
      integerBetween(1, Number.MAX_SAFE_INTEGER),
      256 * MIB,
      'The most that those versions may take together. The newest one is always kept.',
    ),
    SocketBytes: setting(
      integerBetween(1, MAX_BYTES),
      8 * MIB,
      'The most unsent bytes to one client, before it is disconnected.',
    ),
    GraphQLDepth: setting(integerBetween(1, 200), 20, 'The deepest GraphQL selection, introspection aside.'),
    GraphQLTokens: setting(
      integerBetween(1, MAX_COUNT),
      20_000,
      'The most tokens in a GraphQL document, or in a batch.',
    ),
    GraphQLValues: setting(
      integerBetween(1, MAX_COUNT),
      2_000_000,
      'The most values in one GraphQL result, or in a batch.',
    ),
    GraphQLMs: setting(
      integerBetween(1, MAX_TIMER_MS),
      3000,
      'How long one GraphQL operation may take to check, and to run. A batch has it once.',
    ),
    GraphQLOperations: setting(integerBetween(1, MAX_COUNT), 100, 'The most operations in a GraphQL batch.'),
  }),
  Log: section({ Quiet: setting(booleanValue, false, 'Prints only warnings and errors on the console.') }),
  // Serilog is the logging library of the .NET server. The section has its name so that .NET settings files work here.
  Serilog: section({
    WriteTo: setting(
      listOf(z.object({ Name: z.enum(['Console', 'File'], 'must be Console or File') })),
      [{ Name: 'Console' }],
      'Where the request log goes. A File is log-YYYYMMDD.txt in the working folder.',
    ),
  }),
});

/** The settings after validation, with every default filled in. */
export type SettingsValues = z.output<typeof settingsSchema>;
/** The settings as a user may write them, before the defaults are filled in. */
export type SettingsDraft = z.input<typeof settingsSchema>;

/** Keys from .NET settings files that have no effect here. They are ignored without a warning. */
export const IGNORED_KEYS =
  /^(?:\$schema|Logging|Serilog\.(?!WriteTo$)[^.]+|Serilog\.WriteTo\.\d+\.Args|CustomResponse\.Scripts\.\d+\.(?:Usings|References))$/i;

/** The JSON Schema of the settings, or of one section or setting among them. */
export type SchemaNode = z.core.JSONSchema.JSONSchema;

/** Converts all the settings, or one section of them, to JSON Schema. */
export function buildJsonSchema(schema: z.ZodMiniType = settingsSchema): SchemaNode {
  return z.toJSONSchema(schema, {
    io: 'input',
    target: 'draft-7',
    metadata: settingsMetadata,
    unrepresentable: 'any',
  });
}
