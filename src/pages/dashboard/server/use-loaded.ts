import { useEffect, useRef, useState } from 'preact/hooks';
import { ApiError } from './api-error.js';

/** The delay between retries while the server cannot be reached. */
const RETRY_MS = 1500;

export interface LoadState<T> {
  /** The last loaded value. It stays visible while the next one loads. */
  readonly value: T | undefined;
  readonly error: Error | undefined;
  readonly reload: () => void;
}

/**
 * Calls `load` and returns its state. When one of `inputs` changes, the running load is aborted and a new one starts. A
 * change of `revision` also reloads, but lets the running load finish first. Otherwise no load would finish while
 * writes keep changing the revision.
 */
export function useLoaded<T>(
  load: (signal: AbortSignal) => Promise<T>,
  inputs: unknown[],
  revision?: unknown,
): LoadState<T> {
  const [state, setState] = useState<Omit<LoadState<T>, 'reload'>>({ value: undefined, error: undefined });
  const reload = useRef(() => {});
  const loadedRevision = useRef(revision);

  useEffect(() => {
    const abortController = new AbortController();
    let retryTimer: ReturnType<typeof setTimeout> | undefined;
    let isRunning = false;
    let needsLoad = false;
    const run = async (): Promise<void> => {
      needsLoad = true;
      if (isRunning) return;
      isRunning = true;
      while (needsLoad && !abortController.signal.aborted) {
        needsLoad = false;
        const outcome = await load(abortController.signal).then(
          (value) => ({ value, error: undefined }),
          (error: Error) => ({ error }),
        );
        if (abortController.signal.aborted) return;
        setState((previousState) => ({ ...previousState, ...outcome }));
        clearTimeout(retryTimer);
        if (outcome.error instanceof ApiError && outcome.error.status === 0)
          retryTimer = setTimeout(reload.current, RETRY_MS);
      }
      isRunning = false;
    };
    reload.current = () => void run();
    loadedRevision.current = revision;
    reload.current();
    return () => {
      abortController.abort();
      clearTimeout(retryTimer);
    };
  }, inputs);

  useEffect(() => {
    if (loadedRevision.current !== revision) reload.current();
    loadedRevision.current = revision;
  }, [revision]);

  return { ...state, reload: () => reload.current() };
}

/**
 * Returns a counter that increases at each interval while the tab is visible. As a `revision`, it makes `useLoaded`
 * poll.
 */
export function useTicks(intervalMs: number): number {
  const [ticks, setTicks] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => document.hidden || setTicks((count) => count + 1), intervalMs);
    return () => clearInterval(timer);
  }, [intervalMs]);
  return ticks;
}
