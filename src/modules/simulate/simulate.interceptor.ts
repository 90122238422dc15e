import { setTimeout as sleep } from 'node:timers/promises';
import { type CallHandler, type ExecutionContext, Injectable, type NestInterceptor } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import type { Request, Response } from 'express';
import { from, type Observable } from 'rxjs';
import { Problem, quote } from '../../core/errors.js';
import { Connections } from '../../http/connections.js';
import { isBackstage } from '../../http/control-headers.js';
import { getDecoratorTargets, Simulated } from '../../http/decorators/route.decorators.js';
import { affectsOnlyResponse, damageResponse, dropConnection, type Fault } from '../../http/faults.js';
import { getCaller } from '../../http/request-caller.js';
import { findQueryParameter, getQueryString, getUrlPath } from '../../http/url.js';
import { fault as faultSchema, MAX_RETRY_AFTER_SECONDS } from '../../settings/schema-builders.js';
import { SimulationService } from './simulation.service.js';

const MAX_REQUESTED_DELAY_MS = 60_000;

function parseWholeNumber(text: string | undefined, subject: string, min: number, max: number): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
  throw new Problem('bad_request', `${subject} must be a whole number from ${min} to ${max}, not ${quote(text)}.`);
}

function parseRequestedDelay({ headers, url }: Request): number | undefined {
  const text = headers['x-simulate-delay']?.toString() ?? findQueryParameter(getQueryString(url), '_delay')?.value;
  return parseWholeNumber(text, 'A simulated delay, in milliseconds,', 0, MAX_REQUESTED_DELAY_MS);
}

/** Returns the error status or the network fault that the request's headers ask for, if any. */
function parseRequestedFailure({ headers }: Request): number | Fault | undefined {
  const status = parseWholeNumber(headers['x-simulate-status']?.toString(), 'X-Simulate-Status', 400, 599);
  const text = headers['x-simulate-fault']?.toString();
  if (text === undefined) return status;
  const { data: kind } = faultSchema.safeParse(text);
  if (kind && status === undefined) return kind;
  throw new Problem(
    'bad_request',
    kind
      ? 'Send X-Simulate-Fault or X-Simulate-Status, not both.'
      : `X-Simulate-Fault must be one of ${faultSchema.options.join(', ')}, not ${quote(text)}.`,
  );
}

/**
 * Simulates delays, error statuses and network faults. It runs before the controller, so an error status writes
 * nothing. With a fault that affects only the response, the controller still runs, and its write is saved.
 */
@Injectable()
export class SimulateInterceptor implements NestInterceptor {
  constructor(
    private readonly connections: Connections,
    private readonly simulationService: SimulationService,
    private readonly reflector: Reflector,
  ) {}

  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> | Promise<Observable<unknown>> {
    const req = context.switchToHttp().getRequest<Request>();
    const isSimulated = this.reflector.getAllAndOverride(Simulated, getDecoratorTargets(context));
    if (!isSimulated || isBackstage(req)) return next.handle();
    const simulation = this.simulationService.get(getCaller(req));
    const path = getUrlPath(req.originalUrl);
    const requestedFailure = parseRequestedFailure(req);
    const retryAfter =
      parseWholeNumber(
        req.headers['x-simulate-retry-after']?.toString(),
        'X-Simulate-Retry-After',
        0,
        MAX_RETRY_AFTER_SECONDS,
      ) ?? simulation.rules.Error.RetryAfterSeconds;
    // Both random values are chosen before the delay, so that with a seed they depend only on the order of requests.
    const delayMs = parseRequestedDelay(req) ?? simulation.pickDelayMs(req.method, path);
    const failure = requestedFailure ?? simulation.pickFailure(req.method, path);

    const proceed = (): Observable<unknown> => {
      if (failure === undefined) return next.handle();
      if (typeof failure === 'number') {
        throw new Problem('simulated_error', 'This error is simulated. Nothing was changed.', {
          status: failure,
          hint: requestedFailure
            ? 'The header X-Simulate-Status asked for it.'
            : 'The setting Simulate.Error causes it.',
          headers:
            retryAfter !== undefined && (failure === 429 || failure === 503)
              ? { 'Retry-After': String(retryAfter) }
              : {},
        });
      }
      const res = context.switchToHttp().getResponse<Response>();
      if (!affectsOnlyResponse(failure)) return from(dropConnection(res, failure, this.connections));
      damageResponse(res, failure);
      return next.handle();
    };
    // When the server stops, the delay ends early and the request is still handled.
    return delayMs > 0
      ? sleep(delayMs, undefined, { signal: this.connections.stopping }).then(proceed, proceed)
      : proceed();
  }
}
