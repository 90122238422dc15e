import type { IncomingMessage } from 'node:http';
import { isBackstage } from '../../http/control-headers.js';
import { type ApiShape, PLAIN_SHAPE } from '../../settings/api-shape.js';
import type { Dialect } from '../../settings/dialects.js';

/** Tools such as the dashboard get the plain API, so that they work under any settings. */
export function getRequestShape(request: Pick<IncomingMessage, 'headers'>, { shape }: Dialect): ApiShape {
  return isBackstage(request) ? PLAIN_SHAPE : shape;
}
