import lodash from 'lodash';
import { getErrorMessage } from '../../core/errors.js';
import type { Db } from './db-type.js';
import { createIdMixins } from './id-mixins.js';
import type { LowdbState, State } from './lowdb-state.js';

type Chain = Record<string, (...args: unknown[]) => unknown>;

interface DbOptions {
  readonly idField: string;
  /** Reads the data file again, so that the snapshot of `LowdbState` has its current content. */
  readonly readSource: () => void;
  /** Reports a failed save, since most callers of `write` do not await it. */
  readonly warn: (message: string) => void;
  readonly onWrite?: (saving: Promise<void>) => void;
}

/** Lodash methods whose first argument is a path. The chain can reach only the resource that the path starts with. */
const PATH_METHODS = new Set(['get', 'has']);

/** Wraps the result of a chain, so that it can be used directly, or awaited to wait for the save. */
function makeAwaitable(result: unknown, saving: Promise<void>): unknown {
  if (typeof result !== 'object' || result === null) return result;
  const then: Promise<unknown>['then'] = (done, fail) => saving.then(() => result).then(done, fail);
  return new Proxy(result, { get: (target, key) => (key === 'then' ? then : Reflect.get(target, key)) });
}

/** Creates the lowdb-style `db` object that middleware written for json-server expects. */
export function createDb(lowdbState: LowdbState, { idField, readSource, warn, onWrite }: DbOptions): Db {
  const _ = Object.assign(lodash.runInContext(), { id: idField });
  _.mixin(createIdMixins(_));

  function save(): Promise<void> {
    const saving = lowdbState.save();
    saving.catch((error: unknown) => warn(`db.write() failed. ${getErrorMessage(error)}`));
    onWrite?.(saving);
    return saving;
  }

  Object.assign(_.prototype, {
    write(this: { value(): unknown }) {
      const result = this.value();
      return makeAwaitable(result, save());
    },
  });

  // Get the state only when the chain runs, since user code keeps chains such as `db.get('posts')` for later.
  function createChain(method: string, [path]: unknown[]): Chain {
    const name = PATH_METHODS.has(method) && typeof path === 'string' && !/[.[]/.test(path) ? path : undefined;
    return _.chain(undefined).thru(() => lowdbState.checkOut(name)) as unknown as Chain;
  }

  const own = {
    _,
    getState(): State {
      lowdbState.isExposed = true;
      return lowdbState.checkOut();
    },
    setState(state: object): Db {
      lowdbState.isExposed = true;
      lowdbState.replace(state as State);
      return db;
    },
    read(): Db {
      lowdbState.discard();
      readSource();
      return db;
    },
    write(): Promise<void> {
      lowdbState.checkOut();
      return save();
    },
  };
  const db = new Proxy(own, {
    get(target, key) {
      if (key in target || typeof key !== 'string' || typeof Reflect.get(_.prototype, key) !== 'function')
        return Reflect.get(target, key);
      return (...args: unknown[]) => createChain(key, args)[key]!(...args);
    },
  }) as unknown as Db;
  return db;
}
