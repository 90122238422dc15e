import { useClient } from '../server/client.js';
import { type Loading, useLoaded, useTicks } from '../server/use-loaded.js';

/** The polling interval for state that other clients can change without a change event. */
export const SLOW_POLL_MS = 3000;

interface Sandbox {
  readonly name: string;
  readonly usedAt: string;
}

export function useSandboxes(): Loading<Sandbox[]> {
  const client = useClient();
  return useLoaded((signal) => client.admin<Sandbox[]>('sandboxes', { signal }), [], useTicks(SLOW_POLL_MS));
}
