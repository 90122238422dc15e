import type { Response } from 'express';

/**
 * Delays `res.end` until the promise from `saving` settles, so that middleware that does not await its write cannot
 * report success for a write that fails. Returns a function that stops delaying, and resolves when a delayed response
 * has been sent.
 */
export function delayResponse(
  res: Response,
  saving: () => Promise<unknown> | undefined,
  fail: (error: unknown) => void,
): () => Promise<void> {
  const end = res.end.bind(res) as (...args: unknown[]) => Response;
  let delayed: Promise<void> | undefined;
  let isDelaying = true;
  const release = (): void => {
    isDelaying = false;
    Reflect.deleteProperty(res, 'headersSent');
  };
  res.end = (...args: unknown[]): Response => {
    if (isDelaying && delayed) return res;
    const saved = isDelaying && saving();
    if (!saved) return end(...args);
    // The middleware must see the response as sent.
    Object.defineProperty(res, 'headersSent', { value: true, configurable: true });
    delayed = saved
      .finally(release)
      .then(() => void end(...args))
      .catch((error: unknown) => {
        for (const name of res.headersSent ? [] : ['Content-Type', 'Content-Length', 'ETag', 'Location'])
          res.removeHeader(name);
        fail(error);
      });
    return res;
  };
  return async () => delayed ?? release();
}
