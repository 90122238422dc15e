import { isUtf8 } from 'node:buffer';
import { existsSync, mkdirSync, statSync } from 'node:fs';
import { rename, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { messageOf, quote, StartError } from '../../core/errors.js';
import { mayBeInUse, retryWhileInUse } from '../../core/file-retry.js';
import { pretty } from '../../core/json/layout.js';
import { parseJson } from '../../core/json/parse.js';
import { stringify } from '../../core/json/stringify.js';
import { fieldOf, isArray, isObject, type Json, type JsonObject, objectFrom } from '../../core/json/value.js';
import { Serial } from '../../core/serial.js';
import type { RouteRequest } from '../../http/routing/dynamic-routes.js';
import type { Log } from '../../http/logging/log.js';
import { canonicalQuery, markOf, type RecordedResponse, withoutCredential } from '../../http/upstream/recordings.js';
import { maskedByForm } from '../../http/logging/secrets.js';
import type { UpstreamAnswer } from '../../http/upstream/upstream.js';
import { readJsonFile } from '../../settings/read-file.js';

/** These headers are not recorded. They are specific to one moment or one client, or this server sets them itself. */
const PASSING_HEADER = /^(?:set-cookie|date|etag|last-modified|age|vary|via|server)$/;
/** The size is limited because each save rewrites the whole file. */
const MAX_RECORDING = 100 * 1024 * 1024;
/** Leaves room for the nesting levels that the recording file adds around a body. */
const MAX_BODY_DEPTH = 150;

const FIELD = /("([\w-]{1,100})"\s*:\s*")((?:[^"\\]|\\.){0,8192})(?=")/g;
const PARAMETER = /(?<=^|[?#&])([^=?#&]+)=([^&#>\s]*)/g;

function withoutCredentials(value: Json, name = ''): Json {
  if (typeof value === 'string') return withoutCredential(name, value);
  if (isArray(value)) return value.map((element) => withoutCredentials(element, name));
  if (!isObject(value)) return value;
  return objectFrom(Object.entries(value).map(([key, field]) => [key, withoutCredentials(field, key)]));
}

/** Masks credentials in a URL or a URL-encoded form. */
function withoutCredentialParameters(text: string): string {
  return text.replaceAll(PARAMETER, (_, name: string, value: string) => `${name}=${withoutCredential(name, value)}`);
}

/** Masks credentials in text that contains JSON but is not valid JSON itself, such as NDJSON or a script. */
function withoutCredentialFields(text: string): string {
  const masked = text.replaceAll(
    FIELD,
    (_, lead: string, name: string, value: string) => lead + withoutCredential(name, value),
  );
  return maskedByForm(masked);
}

function headersOf({ headers }: UpstreamAnswer): RecordedResponse['headers'] {
  const kept = Object.entries(headers).filter(([name]) => !PASSING_HEADER.test(name));
  const masked = (name: string, text: string): string => withoutCredentialParameters(withoutCredential(name, text));
  return Object.fromEntries(
    kept.map(([name, value]) => [
      name,
      typeof value === 'string' ? masked(name, value) : value.map((each) => masked(name, each)),
    ]),
  );
}

function bodyOf({ bytes, headers }: UpstreamAnswer): JsonObject {
  if (!isUtf8(bytes)) return { base64: bytes.toString('base64') };
  const text = bytes.toString();
  const type = String(headers['content-type']);
  if (type.includes('urlencoded')) return { text: withoutCredentialParameters(text) };
  if (!type.includes('json')) return { text: withoutCredentialFields(text) };
  try {
    const value = parseJson(text, { subject: 'body', maxDepth: MAX_BODY_DEPTH });
    const mock = withoutCredentials(value);
    return stringify(value) === text || stringify(mock) !== stringify(value) ? { mock } : { text };
  } catch {
    return { text: withoutCredentialFields(text) };
  }
}

/** Saves proxied responses to a file as mock routes. Routes that the file already holds are kept. */
export class Recorder {
  readonly #routes = new Map<string, Json>();
  readonly #saves = new Serial();
  #bytes: number;
  #hasFailedSave = false;

  constructor(
    private readonly path: string,
    private readonly log: Log,
  ) {
    const earlier = existsSync(path) ? readJsonFile(path, 'recording', { warn: (message) => log.warn(message) }) : {};
    for (const [key, route] of Object.entries(earlier)) {
      if (!isArray(fieldOf(route, 'recorded')))
        throw new StartError(`Cannot record to ${path}: it is no recording, since it holds ${quote(key)}.`);
      this.#routes.set(key, route);
    }
    this.#bytes = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
    mkdirSync(dirname(path), { recursive: true });
  }

  /** Resolves once the file is saved. A failed save only logs a warning, so the client still gets its response. */
  async record({ method, path, query }: RouteRequest, answer: UpstreamAnswer): Promise<void> {
    const key = `${method} ${path}`;
    if (this.#bytes + answer.bytes.length > MAX_RECORDING)
      return this.log.warn(`${quote(key)} is not recorded: ${this.path} would pass 100 MiB.`);
    this.#bytes += answer.bytes.length;
    const mark = markOf(query);
    const take: RecordedResponse = {
      query: canonicalQuery(query),
      ...(mark && { mark }),
      statusCode: answer.status,
      headers: headersOf(answer),
    };
    const route = (this.#routes.get(key) ?? { _config: true, recorded: [] }) as JsonObject & { recorded: Json[] };
    this.#routes.set(key, { ...route, recorded: [...route.recorded, { ...take, ...bodyOf(answer) }] });
    await this.#saves.share(this.#save);
  }

  finish(): Promise<void> {
    return this.#saves.run(async () => (this.#hasFailedSave ? this.#save() : undefined));
  }

  readonly #save = async (): Promise<void> => {
    const temporary = `${this.path}.${process.pid}.tmp`;
    try {
      await writeFile(temporary, `${pretty(objectFrom([...this.#routes]))}\n`, {
        flush: true,
      });
      await retryWhileInUse(() => rename(temporary, this.path));
      this.#hasFailedSave = false;
    } catch (error) {
      this.#hasFailedSave = true;
      await rm(temporary, { force: true }).catch(() => undefined);
      const remedy = mayBeInUse(error) ? ' If another program has it open, close it there.' : '';
      this.log.warn(
        `Cannot save the recording ${this.path}: ${messageOf(error)}.${remedy} Each exchange tries again, and so does the stop.`,
      );
    }
  };
}
