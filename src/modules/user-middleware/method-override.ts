import { METHODS } from 'node:http';
import type { NextFunction, Request, Response } from 'express';

/** Replaces the method of a POST with the one in its `X-HTTP-Method-Override` header. */
export function methodOverride(req: Request, _res: Response, next: NextFunction): void {
  const method = req.headers['x-http-method-override']?.toString().replace(/,.*/s, '').trim().toUpperCase();
  // Code written for json-server reads `req.originalMethod`, which the package method-override sets there.
  (req as { originalMethod?: string }).originalMethod ??= req.method;
  if (req.method === 'POST' && method && METHODS.includes(method)) req.method = method;
  next();
}
