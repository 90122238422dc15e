import { type CanActivate, type ExecutionContext, Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { Door } from '../data/door.js';
import { Gate, headerCredentials } from '../http/gate.js';
import { noteCaller } from '../http/request-caller.js';
import { traitsOf } from '../http/traits.js';

/** Global, so that a new route is closed until its controller says otherwise. */
@Injectable()
export class AuthGuard implements CanActivate {
  constructor(
    private readonly gate: Gate,
    private readonly door: Door,
  ) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const req = context.switchToHttp().getRequest<Request>();
    const { isOpen, hasOwnOptions } = traitsOf(context);
    if (isOpen || (req.method === 'OPTIONS' && !hasOwnOptions)) return true;
    const { caller } = await this.gate.identify(headerCredentials(req));
    this.door.requireEntry(caller);
    noteCaller(req, caller);
    return true;
  }
}
