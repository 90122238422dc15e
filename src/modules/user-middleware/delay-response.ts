import type { Response } from 'express';

/**
 * Delays `res.end` until the promise from `getPendingSave` settles. Otherwise, middleware that does not await its write
 * could report success for a write that fails. If the save fails, `onError` must send the response instead. Returns a
 * function that turns the delay off. If a response is already waiting, that function resolves once it has been sent.
 */
export function delayResponse(
  res: Response,
  getPendingSave: () => Promise<unknown> | undefined,
  onError: (error: unknown) => void,
): () => Promise<void> {
  const end = res.end.bind(res) as (...args: unknown[]) => Response;
  let delayedSend: Promise<void> | undefined;
  let isDelaying = true;
  const stopDelaying = (): void => {
    isDelaying = false;
    Reflect.deleteProperty(res, 'headersSent');
  };
  res.end = (...args: unknown[]): Response => {
    if (isDelaying && delayedSend) return res;
    const pendingSave = isDelaying && getPendingSave();
    if (!pendingSave) return end(...args);
    // The middleware must see the response as sent.
    Object.defineProperty(res, 'headersSent', { value: true, configurable: true });
    delayedSend = pendingSave
      .finally(stopDelaying)
      .then(() => void end(...args))
      .catch((error: unknown) => {
        for (const name of res.headersSent ? [] : ['Content-Type', 'Content-Length', 'ETag', 'Location'])
          res.removeHeader(name);
        onError(error);
      });
    return res;
  };
  return async () => delayedSend ?? stopDelaying();
}
