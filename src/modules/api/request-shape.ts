import type { IncomingMessage } from 'node:http';
import { isBackstage } from '../../http/control-headers.js';
import { type ApiShape, DEFAULT_API_SHAPE } from '../../settings/api-shape.js';
import type { Dialect } from '../../settings/dialects.js';

/**
 * Returns the parameter names and envelopes that apply to a request. A request with `X-Backstage` gets the default
 * ones, so that tools such as the dashboard work under any settings.
 */
export function getRequestShape(request: Pick<IncomingMessage, 'headers'>, { shape }: Dialect): ApiShape {
  return isBackstage(request) ? DEFAULT_API_SHAPE : shape;
}
