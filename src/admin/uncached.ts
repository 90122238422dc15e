import type { Json } from '../core/json/value.js';
import { Content, Reply } from '../http/reply.js';

/** An answer that is only true for now. */
export function uncached(value: Json, name: string, status = 200): Reply {
  return new Reply(status, new Content(value, name), { 'Cache-Control': 'no-store' });
}
