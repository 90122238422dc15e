import { isUtf8 } from 'node:buffer';
import { existsSync, mkdirSync, statSync } from 'node:fs';
import { rename, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { getErrorMessage, quote, StartError } from '../../core/errors.js';
import { mayBeInUse, retryWhileInUse } from '../../core/file-retry.js';
import { prettyPrint } from '../../core/json/layout.js';
import { parseJson } from '../../core/json/parse.js';
import { stringify } from '../../core/json/stringify.js';
import { buildObject, getField, isArray, isObject, type Json, type JsonObject } from '../../core/json/value.js';
import { SerialQueue } from '../../core/serial-queue.js';
import type { Log } from '../../http/logging/log.js';
import { maskSecretValues } from '../../http/logging/secrets.js';
import type { RouteRequest } from '../../http/routing/dynamic-routes.js';
import type { RecordedRequestBody } from '../../http/upstream/recorded-bodies.js';
import {
  hashUnmaskedQuery,
  maskCredential,
  type RecordedResponse,
  toCanonicalQuery,
} from '../../http/upstream/recordings.js';
import type { UpstreamResponse } from '../../http/upstream/upstream.js';
import { readJsonFile } from '../../settings/read-file.js';

/** These headers are not recorded. They are specific to one moment or one client, or this server sets them itself. */
const UNRECORDED_HEADER = /^(?:set-cookie|date|etag|last-modified|age|vary|via|server)$/;
/** A recording file's size is limited, because each save rewrites the whole file. */
const MAX_RECORDING_BYTES = 100 * 1024 * 1024;
/** Leaves room for the nesting levels that the recording file adds around a body. */
const MAX_BODY_DEPTH = 150;

/** Matches `"name": "value`, and captures the text before the value, the name and the value. */
const JSON_STRING_FIELD = /("([\w-]{1,100})"\s*:\s*")((?:[^"\\]|\\.){0,8192})(?=")/g;
const URL_PARAMETER = /(?<=^|[?#&])([^=?#&]+)=([^&#>\s]*)/g;

/** Masks credentials at any depth. `name` is the key that the value is stored under. */
function maskJsonCredentials(value: Json, name = ''): Json {
  if (typeof value === 'string') return maskCredential(name, value);
  if (isArray(value)) return value.map((element) => maskJsonCredentials(element, name));
  if (!isObject(value)) return value;
  return buildObject(Object.entries(value).map(([key, field]) => [key, maskJsonCredentials(field, key)]));
}

/** Masks credentials in a URL or a URL-encoded form. */
function maskCredentialParameters(text: string): string {
  return text.replaceAll(URL_PARAMETER, (_, name: string, value: string) => `${name}=${maskCredential(name, value)}`);
}

/** Masks credentials in text that contains JSON but is not valid JSON itself, such as NDJSON or a script. */
function maskCredentialFields(text: string): string {
  const masked = text.replaceAll(
    JSON_STRING_FIELD,
    (_, textBeforeValue: string, name: string, value: string) => textBeforeValue + maskCredential(name, value),
  );
  return maskSecretValues(masked);
}

function toRecordedHeaders({ headers }: UpstreamResponse): RecordedResponse['headers'] {
  const recordable = Object.entries(headers).filter(([name]) => !UNRECORDED_HEADER.test(name));
  const mask = (name: string, text: string): string => maskCredentialParameters(maskCredential(name, text));
  return Object.fromEntries(
    recordable.map(([name, value]) => [
      name,
      typeof value === 'string' ? mask(name, value) : value.map((text) => mask(name, text)),
    ]),
  );
}

function toRecordedBody({ bytes, headers }: UpstreamResponse): JsonObject {
  if (!isUtf8(bytes)) return { base64: bytes.toString('base64') };
  const text = bytes.toString();
  const type = String(headers['content-type']);
  if (type.includes('urlencoded')) return { text: maskCredentialParameters(text) };
  if (!type.includes('json')) return { text: maskCredentialFields(text) };
  try {
    const value = parseJson(text, { subject: 'body', maxDepth: MAX_BODY_DEPTH });
    const mock = maskJsonCredentials(value);
    // JSON is normally stored parsed, as `mock`. It is stored as `text` only if it holds no credential, and parsing
    // would lose its layout, such as its indentation.
    return stringify(value) === text || stringify(mock) !== stringify(value) ? { mock } : { text };
  } catch {
    return { text: maskCredentialFields(text) };
  }
}

/** Collects the body of one response while it is proxied. */
interface Recording {
  add(chunk: Buffer): void;
  /** Resolves once the file is saved. A failed save only logs a warning, so the client still gets its response. */
  save(): Promise<void>;
}

/** Saves proxied responses to a file as mock routes. Routes that the file already holds are kept. */
export class Recorder {
  readonly #routes = new Map<string, Json>();
  readonly #saveQueue = new SerialQueue();
  #estimatedFileBytes: number;
  #hasFailedSave = false;

  constructor(
    private readonly path: string,
    private readonly log: Log,
  ) {
    const routes = existsSync(path) ? readJsonFile(path, 'recording', { warn: (message) => log.warn(message) }) : {};
    for (const [key, route] of Object.entries(routes)) {
      if (!isArray(getField(route, 'recorded')))
        throw new StartError(`Cannot record to ${path}: it is no recording, since it holds ${quote(key)}.`);
      this.#routes.set(key, route);
    }
    this.#estimatedFileBytes = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
    mkdirSync(dirname(path), { recursive: true });
  }

  /** Begins to record one request and its response. A response that never ends, or is cut off, is not saved. */
  start(request: RouteRequest, requestBody: RecordedRequestBody, response: Omit<UpstreamResponse, 'bytes'>): Recording {
    const chunks: Buffer[] = [];
    let length = 0;
    return {
      add(chunk) {
        // Chunks beyond the limit are dropped, since such a response cannot be saved anyway.
        if (length <= MAX_RECORDING_BYTES) chunks.push(chunk);
        length += chunk.length;
      },
      save: () => this.#record(request, requestBody, { ...response, bytes: Buffer.concat(chunks) }),
    };
  }

  async #record(
    { method, path, query }: RouteRequest,
    requestBody: RecordedRequestBody,
    response: UpstreamResponse,
  ): Promise<void> {
    const key = `${method} ${path}`;
    if (this.#estimatedFileBytes + response.bytes.length > MAX_RECORDING_BYTES)
      return this.log.warn(`${quote(key)} is not recorded: ${this.path} would pass 100 MiB.`);
    this.#estimatedFileBytes += response.bytes.length;
    // Credentials in the query are masked. `mark` is a hash that tells apart queries that differ only in those.
    const mark = hashUnmaskedQuery(query);
    const recordedResponse: RecordedResponse & RecordedRequestBody = {
      query: toCanonicalQuery(query),
      ...(mark && { mark }),
      ...requestBody,
      statusCode: response.status,
      headers: toRecordedHeaders(response),
      ...toRecordedBody(response),
    };
    // `_config: true` marks the object as the configuration of a mock route, rather than as a response body.
    const route = (this.#routes.get(key) ?? { _config: true, recorded: [] }) as JsonObject & { recorded: Json[] };
    this.#routes.set(key, { ...route, recorded: [...route.recorded, recordedResponse] });
    await this.#saveQueue.runCoalesced(this.#save);
  }

  /** Waits for the pending saves, and tries once more if the last one has failed. */
  finish(): Promise<void> {
    return this.#saveQueue.run(async () => (this.#hasFailedSave ? this.#save() : undefined));
  }

  readonly #save = async (): Promise<void> => {
    const temporaryPath = `${this.path}.${process.pid}.tmp`;
    try {
      await writeFile(temporaryPath, `${prettyPrint(buildObject([...this.#routes]))}\n`, { flush: true });
      await retryWhileInUse(() => rename(temporaryPath, this.path));
      this.#hasFailedSave = false;
    } catch (error) {
      this.#hasFailedSave = true;
      await rm(temporaryPath, { force: true }).catch(() => undefined);
      const remedy = mayBeInUse(error) ? ' If another program has it open, close it there.' : '';
      this.log.warn(
        `Cannot save the recording ${this.path}: ${getErrorMessage(error)}.${remedy} Each exchange tries again, and so does the stop.`,
      );
    }
  };
}
