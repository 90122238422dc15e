import { setTimeout as sleep } from 'node:timers/promises';
import { asText, stringify } from '../../core/json/stringify.js';
import { getField, type Json } from '../../core/json/value.js';
import { createRawReply, type Reply } from '../../http/reply/reply.js';
import type { HeaderValues } from '../../http/upstream/headers.js';
import type { MockContext } from './mock-context.js';
import { interpolateText, interpolateJson, getPlaceholderEncoder, type PlaceholderValues } from './placeholders.js';
import type { RouteEffects } from './route-effects.js';

const DEFAULT_INTERVAL_MS = 100;
const EVENT_FIELDS = ['event', 'id', 'retry', 'data'];

/**
 * Formats a server-sent event. An object with `data`, and optionally `event`, `id` and `retry`, gives the fields of the
 * event. Any other value becomes the `data` field.
 */
function formatEvent(template: Json, values: PlaceholderValues): string {
  const hasEventFields =
    getField(template, 'data') !== undefined &&
    Object.keys(template as object).every((key) => EVENT_FIELDS.includes(key));
  const event = interpolateJson(hasEventFields ? template : { data: template }, values);
  const lines = EVENT_FIELDS.flatMap((name) => {
    const value = getField(event, name);
    // A line break would end the field, so each line gets a field of its own.
    return value === undefined
      ? []
      : asText(value)
          .split(/\r\n?|\n/)
          .map((line) => `${name}: ${line}\n`);
  });
  return `${lines.join('')}\n`;
}

/**
 * Builds the reply for a mock's `stream`. The first chunk or event is sent at once, and the others `intervalMs` apart.
 * The stream ends early if the client disconnects or the server stops.
 */
export function buildStreamReply(
  { request, res, placeholderValues, dependencies }: MockContext,
  { chunks, events, intervalMs = DEFAULT_INTERVAL_MS }: NonNullable<RouteEffects['stream']>,
  status: number,
  headers: HeaderValues,
): Reply {
  const isText = chunks?.every((chunk) => typeof chunk === 'string');
  const type =
    headers['content-type'] ??
    (events ? 'text/event-stream' : isText ? 'text/plain; charset=utf-8' : 'application/x-ndjson');
  const format = (item: Json): string => {
    if (events) return formatEvent(item, placeholderValues);
    if (typeof item === 'string') return interpolateText(item, placeholderValues, getPlaceholderEncoder(String(type)));
    return `${stringify(interpolateJson(item, placeholderValues))}\n`;
  };
  async function* generateBody(): AsyncGenerator<Buffer> {
    if (res.closed) return;
    const closed = new AbortController();
    const unsubscribe = dependencies.connections.onStop(() => closed.abort());
    res.once('close', () => {
      closed.abort();
      unsubscribe();
    });
    for (const [index, item] of (events ?? chunks ?? []).entries()) {
      if (index > 0) await sleep(intervalMs, undefined, { signal: closed.signal });
      yield Buffer.from(format(item));
    }
  }
  // Without `nosniff`, a browser buffers the first chunks of a text to guess its type.
  const reply = createRawReply(status, Buffer.alloc(0), {
    'cache-control': 'no-cache',
    'x-content-type-options': 'nosniff',
    ...headers,
    'content-type': type,
  });
  if (request.method !== 'HEAD') reply.stream = generateBody();
  return reply;
}
