import { METHODS } from 'node:http';
import type { NextFunction, Request, Response } from 'express';

/** Replaces the method of a POST with the one in its `X-HTTP-Method-Override` header. */
export function methodOverride(req: Request, _res: Response, next: NextFunction): void {
  const method = req.headers['x-http-method-override']?.toString().replace(/,.*/s, '').trim().toUpperCase();
  // Code written for json-server may read `req.originalMethod`, which json-server's method-override package sets.
  (req as { originalMethod?: string }).originalMethod ??= req.method;
  if (req.method === 'POST' && method && METHODS.includes(method)) req.method = method;
  next();
}
