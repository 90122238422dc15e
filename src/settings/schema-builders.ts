import * as z from 'zod/mini';

export const MIB = 1024 * 1024;
/** The upper bound of the size settings. It is just under the maximum string length of Node.js. */
export const MAX_BYTES = 500 * MIB;
/** The longest delay that a timer of Node.js accepts. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

/** Holds the description of each setting, and other metadata for the generated JSON Schema. */
export const settingsMetadata = z.registry<{
  description?: string;
  /** The value is a file path, which is resolved against the folder of the settings file that sets it. */
  isPath?: true;
  /** The value is used exactly as written. It replaces the value from an earlier file or flag, without merging. */
  isVerbatim?: true;
  /** The TypeScript type to publish for a value that JSON Schema cannot describe. */
  tsType?: string;
}>();

type DefaultValue<T extends z.ZodMiniType> = z.util.NoUndefined<z.output<T>>;

export function withDefault<T extends z.ZodMiniType>(schema: T, defaultValue: DefaultValue<T>): z.ZodMiniDefault<T> {
  return z._default(schema, defaultValue);
}

function withDescription<T extends z.ZodMiniType>(schema: T, description: string): T {
  settingsMetadata.add(schema as z.ZodMiniType, { description });
  return schema;
}

/** Defines a setting that has a default value. */
export function setting<T extends z.ZodMiniType>(
  schema: T,
  defaultValue: DefaultValue<T>,
  description: string,
): z.ZodMiniDefault<T> {
  return withDescription(withDefault(schema, defaultValue), description);
}

/** Defines a setting that has no default value, and so may be undefined. */
export function optional<T extends z.ZodMiniType>(schema: T, description: string): z.ZodMiniOptional<T> {
  return withDescription(z.optional(schema), description);
}

/** Defines a group of settings. If the user leaves it out, its settings still get their defaults. */
export function section<Shape extends z.core.$ZodLooseShape>(shape: Shape): z.ZodMiniPrefault<z.ZodMiniObject<Shape>> {
  return z.prefault(z.object(shape), {} as z.input<z.ZodMiniObject<Shape>>);
}

export function listOf<T extends z.ZodMiniType>(element: T): z.ZodMiniArray<T> {
  return z.array(element, 'must be a list');
}

/** An object whose keys the user chooses, such as collection names. */
export function mapOf<T extends z.ZodMiniType>(value: T): z.ZodMiniRecord<z.ZodMiniString<string>, T> {
  return z.record(z.string(), value, 'must be an object');
}

export function integerBetween(min: number, max: number): z.ZodMiniNumberFormat {
  const message = `must be a whole number from ${min} to ${max}`;
  return z.int(message).check(z.minimum(min, message), z.maximum(max, message));
}

function isRegex(expression: string): boolean {
  try {
    return Boolean(new RegExp(expression));
  } catch {
    return false;
  }
}

export const booleanValue = z.boolean('must be true or false');
export const text = z.string('must be text');
export const nonEmptyText = text.check(z.minLength(1, 'must not be empty'));
/** A file path. It is resolved relative to the settings file that contains it. */
export const filePath = z.string('must be the path of a file').register(settingsMetadata, { isPath: true });
export function pathOrObject(
  message: string,
): z.ZodMiniType<string | Record<string, unknown>, string | Record<string, unknown>> {
  return z.union(
    [filePath, z.record(z.string(), z.unknown()).register(settingsMetadata, { isVerbatim: true })],
    message,
  );
}

export const regexText = text.check(z.refine(isRegex, 'must be a regular expression'));
export const method = z.enum(['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'], 'must be an HTTP method');

const PERCENT_MESSAGE = 'must be a percentage from 0 to 100';
export const percent = z.number(PERCENT_MESSAGE).check(z.minimum(0, PERCENT_MESSAGE), z.maximum(100, PERCENT_MESSAGE));

const SEGMENT = String.raw`[\w~-][\w.~-]*`;
const ROUTE_MESSAGE = 'must be a path of letters, digits and - . _ ~, such as api/v1';
/** A URL path with at least one segment, such as `api/v1`. `routeOrRoot` also accepts an empty path. */
export const route = text.check(z.regex(new RegExp(`^/?${SEGMENT}(?:/${SEGMENT})*/?$`), ROUTE_MESSAGE));
export const routeOrRoot = text.check(z.regex(new RegExp(`^/?(?:${SEGMENT}(?:/${SEGMENT})*/?)?$`), ROUTE_MESSAGE));

export const sqlName = text.check(
  z.regex(/^(?!pg_)\w{1,63}$/, 'must be up to 63 letters, digits and _, and not start with pg_'),
);

/** The upper bound of a `Times` setting, which limits how many requests a simulation rule or a mock affects. */
export const MAX_TIMES = 1_000_000;
export const MAX_RETRY_AFTER_SECONDS = 86_400;
/** The kinds of network failure that a mock or a simulated error can cause. */
export const fault = z.enum(
  ['reset', 'hang', 'truncate', 'lost-response'],
  'must be reset, hang, truncate or lost-response',
);
