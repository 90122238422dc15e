import { useClient } from '../server/client.js';
import { useAdminState } from './use-admin-state.js';

interface RuleCondition {
  readonly Enabled: boolean;
  readonly Methods: readonly string[];
  readonly Paths: readonly string[];
}

export interface SimulationRules {
  readonly Delay: RuleCondition & { readonly MinMs: number; readonly MaxMs?: number | undefined };
  readonly Error: RuleCondition & { readonly Probability: number; readonly Statuses: readonly number[] };
}

/** The server's rules for simulated delays and errors. `rules` is undefined until they have loaded. */
export interface Simulation {
  readonly rules: SimulationRules | undefined;
  readonly error: Error | undefined;
  /** Fetches the server's current rules, passes them to `edit`, and saves the result. */
  readonly updateRules: (edit: (rules: SimulationRules) => SimulationRules) => Promise<void>;
}

/** Edits run one at a time, so that each starts from the result of the previous one. */
let editQueue: Promise<unknown> = Promise.resolve();

export function useSimulation(): Simulation {
  const client = useClient();
  const { value: rules, error, reload } = useAdminState<SimulationRules>('simulate');
  const updateRules: Simulation['updateRules'] = (edit) => {
    const saving = editQueue.then(async () => {
      const currentRules = await client.callAdmin<SimulationRules>('simulate');
      await client.callAdmin('simulate', { method: 'PUT', body: JSON.stringify(edit(currentRules)) });
    });
    editQueue = saving.catch(() => undefined);
    return saving.then(reload);
  };
  return { rules, error, updateRules };
}
