import { setTimeout as sleep } from 'node:timers/promises';
import { type CallHandler, type ExecutionContext, Injectable, type NestInterceptor } from '@nestjs/common';
import type { Request } from 'express';
import type { Observable } from 'rxjs';
import { Problem, quote } from '../../core/errors.js';
import { Connections } from '../../http/connections.js';
import { callerOf } from '../../http/request-caller.js';
import { isBackstage } from '../../http/sandbox.js';
import { traitsOf } from '../../http/traits.js';
import { parameterIn, pathOf } from '../../http/url.js';
import { Simulations } from './simulations.js';

const MAX_ASKED_DELAY_MS = 60_000;

function wholeNumberIn(text: string | undefined, subject: string, least: number, most: number): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw new Problem('bad_request', `${subject} must be a whole number from ${least} to ${most}, not ${quote(text)}.`);
}

function askedDelayOf({ headers, url }: Request): number | undefined {
  const text = headers['x-simulate-delay']?.toString() ?? parameterIn(url, '_delay')?.value;
  return wholeNumberIn(text, 'A simulated delay, in milliseconds,', 0, MAX_ASKED_DELAY_MS);
}

/** Simulates delays and errors. It runs before the controller, so a simulated error writes nothing. */
@Injectable()
export class SimulateInterceptor implements NestInterceptor {
  constructor(
    private readonly connections: Connections,
    private readonly simulations: Simulations,
  ) {}

  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> | Promise<Observable<unknown>> {
    const req = context.switchToHttp().getRequest<Request>();
    if (!traitsOf(context).isSimulated || isBackstage(req)) return next.handle();
    const simulation = this.simulations.of(callerOf(req));
    const path = pathOf(req.originalUrl);
    const askedStatus = wholeNumberIn(req.headers['x-simulate-status']?.toString(), 'X-Simulate-Status', 400, 599);
    // Draw both values before the delay, so that with a seed they depend only on the order of the requests.
    const delayMs = askedDelayOf(req) ?? simulation.delayMsFor(req.method, path);
    const status = askedStatus ?? simulation.errorStatusFor(req.method, path);

    const proceed = (): Observable<unknown> => {
      if (status === undefined) return next.handle();
      throw new Problem('simulated_error', 'This error is simulated. Nothing was changed.', {
        status,
        hint: askedStatus ? 'The header X-Simulate-Status asked for it.' : 'The setting Simulate.Error causes it.',
      });
    };
    // When the server stops, the delay ends early and the request is still handled.
    return delayMs > 0
      ? sleep(delayMs, undefined, { signal: this.connections.stopping }).then(proceed, proceed)
      : proceed();
  }
}
