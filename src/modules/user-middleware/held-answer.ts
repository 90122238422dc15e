import type { Response } from 'express';

/**
 * Makes the end of an answer wait for what `saving` gives at that moment, so that code which does not wait for its write
 * cannot report one that fails. Gives the way to stop, which resolves once an answer that was held has gone out.
 */
export function holdAnswer(
  res: Response,
  saving: () => Promise<unknown> | undefined,
  fail: (error: unknown) => void,
): () => Promise<void> {
  const end = res.end.bind(res) as (...args: unknown[]) => Response;
  let held: Promise<void> | undefined;
  let isHolding = true;
  const release = (): void => {
    isHolding = false;
    Reflect.deleteProperty(res, 'headersSent');
  };
  res.end = (...args: unknown[]): Response => {
    if (isHolding && held) return res;
    const saved = isHolding && saving();
    if (!saved) return end(...args);
    // To the code, it has answered.
    Object.defineProperty(res, 'headersSent', { value: true, configurable: true });
    held = saved
      .finally(release)
      .then(() => void end(...args))
      .catch((error: unknown) => {
        for (const name of res.headersSent ? [] : ['Content-Length', 'ETag', 'Location']) res.removeHeader(name);
        fail(error);
      });
    return res;
  };
  return async () => held ?? release();
}
