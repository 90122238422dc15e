import { useClient } from '../server/client.js';
import { type LoadState, useLoaded, useTicks } from '../server/use-loaded.js';

/** The polling interval for state that other clients can change without a change event. */
export const POLL_MS = 3000;

interface Sandbox {
  readonly name: string;
  readonly usedAt: string;
}

/** Loads the response of an admin route, and keeps it current by polling. */
export function useAdminState<T>(route: string): LoadState<T> {
  const client = useClient();
  return useLoaded((signal) => client.callAdmin<T>(route, { signal }), [], useTicks(POLL_MS));
}

export function useSandboxes(): LoadState<Sandbox[]> {
  return useAdminState('sandboxes');
}
