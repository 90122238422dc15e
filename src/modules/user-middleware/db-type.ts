import type { LoDashStatic, ObjectChain } from 'lodash';

type State = Record<string, unknown>;

/** The data as a lodash chain. A chain ends in `.value()`, or in `.write()`, which also saves. */
export interface Db extends ObjectChain<State> {
  /** The lodash instance of this `db`. `id` is the name of the id field. */
  readonly _: LoDashStatic & { id: string };
  getState(): State;
  setState(state: object): Db;
  /** Reads the file again, and discards unsaved changes. */
  read(): Db;
  /** Saves the changes. Requests see them at once, and the promise settles when they are on disk. */
  write(): Promise<void>;
}
