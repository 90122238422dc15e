import { METHODS } from 'node:http';
import type { NextFunction, Request, Response } from 'express';

/** Replaces the method of a POST with the one in its `X-HTTP-Method-Override` header. */
export function methodOverride(req: Request, _res: Response, next: NextFunction): void {
  const method = req.headers['x-http-method-override']?.toString().split(',', 1)[0]!.trim().toUpperCase();
  // The package method-override keeps the first method under this name, and code written for json-server reads it.
  (req as { originalMethod?: string }).originalMethod ??= req.method;
  if (req.method === 'POST' && method && METHODS.includes(method)) req.method = method;
  next();
}
