import type { LoDashStatic } from 'lodash';
// `lowdb1` is an alias for the types of lowdb 1. In the user's project, `lowdb` may be a later, unrelated version.
import type { LowdbSync } from 'lowdb1';

/** Data whose shape nobody has declared. It is as unchecked as the result of `JSON.parse`. */
export type UntypedData = ReturnType<typeof JSON.parse>;

/** The type of json-server's `db`: the data as a lodash chain. A chain ends in `.value()`, or in `.write()` to save. */
export interface Db<Data = UntypedData> extends LowdbSync<Data> {
  /** The lodash instance of this `db`. `id` is the name of the id field. */
  readonly _: LoDashStatic & { id: string };
  /** Replaces all the data. The new state may have different resources than the current one. */
  setState: (state: Data | object) => this;
}
