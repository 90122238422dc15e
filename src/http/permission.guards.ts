import { type CanActivate, type ExecutionContext, Injectable } from '@nestjs/common';
import { AccessRules } from '../data/access-rules.js';
import type { Caller } from '../data/caller.js';
import { DataService } from '../data/data.service.js';
import { getCaller } from './request-caller.js';

function getContextCaller(context: ExecutionContext): Caller {
  return getCaller(context.switchToHttp().getRequest());
}

/** Lets only an operator through. A server with no authentication, accounts or access rules lets everyone through. */
@Injectable()
export class OperatorGuard implements CanActivate {
  constructor(private readonly accessRules: AccessRules) {}

  canActivate(context: ExecutionContext): boolean {
    this.accessRules.requireOperator(getContextCaller(context));
    return true;
  }
}

/** Like `OperatorGuard`, but while authentication is disabled, it also lets any request in a sandbox through. */
@Injectable()
export class OperatorOrSandboxGuard implements CanActivate {
  constructor(private readonly accessRules: AccessRules) {}

  canActivate(context: ExecutionContext): boolean {
    this.accessRules.requireOperatorOrSandbox(getContextCaller(context));
    return true;
  }
}

/** Rejects the request if the server is read-only, its origin is not allowed, or the caller has no access at all. */
@Injectable()
export class WritableGuard implements CanActivate {
  constructor(private readonly dataService: DataService) {}

  canActivate(context: ExecutionContext): boolean {
    this.dataService.requireWritable(getContextCaller(context));
    return true;
  }
}
