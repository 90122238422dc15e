import { useClient } from '../server/client.js';
import { type Loading, useLoaded, useTicks } from '../server/use-loaded.js';

/** For what other clients may change, and no event announces. */
export const SLOW_POLL_MS = 3000;

interface Sandbox {
  readonly name: string;
  readonly usedAt: string;
}

export function useSandboxes(): Loading<Sandbox[]> {
  const client = useClient();
  return useLoaded((signal) => client.admin<Sandbox[]>('sandboxes', { signal }), [], useTicks(SLOW_POLL_MS));
}
