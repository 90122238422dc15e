import { useClient } from '../server/client.js';
import { useLoaded, useTicks } from '../server/use-loaded.js';
import { SLOW_POLL_MS } from './use-sandboxes.js';

interface RuleScope {
  readonly Enabled: boolean;
  readonly Methods: readonly string[];
  readonly Paths: readonly string[];
}

export interface SimulationRules {
  readonly Delay: RuleScope & { readonly MinMs: number; readonly MaxMs?: number | undefined };
  readonly Error: RuleScope & { readonly Probability: number; readonly Statuses: readonly number[] };
}

export interface Simulation {
  readonly rules: SimulationRules | undefined;
  readonly error: Error | undefined;
  readonly change: (edit: (rules: SimulationRules) => SimulationRules) => Promise<void>;
}

/** Edits run one at a time, so that each starts from the result of the previous one. */
let editQueue: Promise<unknown> = Promise.resolve();

export function useSimulation(): Simulation {
  const client = useClient();
  const read = (signal?: AbortSignal): Promise<SimulationRules> => client.admin('simulate', { signal });
  const { value: rules, error, reload } = useLoaded(read, [], useTicks(SLOW_POLL_MS));
  const change: Simulation['change'] = (edit) => {
    const saving = editQueue.then(async () =>
      client.admin('simulate', { method: 'PUT', body: JSON.stringify(edit(await read())) }),
    );
    editQueue = saving.catch(() => undefined);
    return saving.then(reload);
  };
  return { rules, error, change };
}
