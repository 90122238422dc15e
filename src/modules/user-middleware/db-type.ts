import type { LoDashStatic, ObjectChain } from 'lodash';

type State = Record<string, unknown>;

/** The data as a lodash chain. A chain ends in `.value()`, or in `.write()`, which also saves. */
export interface Db extends ObjectChain<State> {
  /** Its own lodash. `id` names the id field. */
  readonly _: LoDashStatic & { id: string };
  getState(): State;
  setState(state: object): Db;
  /** Reads the file again, and drops what was not written. */
  read(): Db;
  /** Shows at once, and settles when it is on disk. */
  write(): Promise<void>;
}
