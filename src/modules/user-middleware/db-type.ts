import type { LoDashStatic } from 'lodash';
// These are the types of lowdb 1 under another name, since `lowdb` may be a later and unrelated version in a project.
import type { LowdbSync } from 'lowdb1';

/** Data whose shape nobody has declared. It is as unchecked as the result of `JSON.parse`. */
export type UntypedData = ReturnType<typeof JSON.parse>;

/** The data as a lodash chain. A chain ends in `.value()`, or in `.write()`, which also saves. */
export interface Db<Data = UntypedData> extends LowdbSync<Data> {
  /** The lodash instance of this `db`. `id` is the name of the id field. */
  readonly _: LoDashStatic & { id: string };
  /** The new state may have other resources than the last. */
  setState: (state: Data | object) => this;
}
