import lodash from 'lodash';
import { getErrorMessage } from '../../core/errors.js';
import type { Db } from './db-type.js';
import type { LowdbState, LowdbData } from './lowdb-state.js';

type Chain = Record<string, (...args: unknown[]) => unknown>;

interface DbOptions {
  readonly idField: string;
  /** Implements `db.read()`: reads the data file again, if there is one, so that `db` shows its current content. */
  readonly reloadFile: () => void;
  /** Reports a failed save, since most callers of `write` do not await it. */
  readonly warn: (message: string) => void;
  /** Is called for each `write`, with the promise of its save. */
  readonly onWrite?: (saving: Promise<void>) => void;
}

/** Lodash methods whose first argument is a path. The chain can reach only the resource that the path starts with. */
const PATH_METHODS = new Set(['get', 'has']);

const originalWriteByDb = new WeakMap<Db, unknown>();

/** Whether `db.write` is the user's: either `db` is their own lowdb instance, or they have replaced that method. */
export function hasCustomWrite(db: Db): boolean {
  return Reflect.get(db, 'write') !== originalWriteByDb.get(db);
}

/**
 * Returns the name of the only resource that a lodash path can reach. Returns undefined for a path such as `a.b`, which
 * may mean either the field `b` of `a` or a resource named `a.b`.
 */
function findResourceName(path: unknown): string | undefined {
  const [name] = Array.isArray(path) ? (path as unknown[]) : [path];
  return typeof name === 'string' && !/[.[]/.test(name) ? name : undefined;
}

/** Wraps the result of a chain, so that it can be used directly, or awaited to wait for the save. */
function makeAwaitable(result: unknown, saving: Promise<void>): unknown {
  if (typeof result !== 'object' || result === null) return result;
  const then: Promise<unknown>['then'] = (done, fail) => saving.then(() => result).then(done, fail);
  return new Proxy(result, { get: (target, key) => (key === 'then' ? then : Reflect.get(target, key)) });
}

/** Creates the lowdb-style `db` object that middleware written for json-server expects. */
export function createDb(lowdbState: LowdbState, { idField, reloadFile, warn, onWrite }: DbOptions): Db {
  // Each `db` has its own copy of lodash. As in json-server, `db._.id` is the name of the id field.
  const _ = Object.assign(lodash.runInContext(), { id: idField });

  function save(): Promise<void> {
    const saving = lowdbState.save();
    saving.catch((error: unknown) => warn(`db.write() failed. ${getErrorMessage(error)}`));
    onWrite?.(saving);
    return saving;
  }

  Object.assign(_.prototype, {
    write(this: { value(): unknown }) {
      const result = this.value();
      return hasCustomWrite(db) ? db.write(result) : makeAwaitable(result, save());
    },
  });

  function createChain(method: string, [path]: unknown[]): Chain {
    const name = PATH_METHODS.has(method) ? findResourceName(path) : undefined;
    // `access` is called each time the chain runs, because user code may keep a chain such as `db.get('posts')` and
    // reuse it later. The call refreshes the data, and makes the next save look for changes in that data.
    return _.chain(lowdbState.expose(name)).thru(() => lowdbState.access(name)) as unknown as Chain;
  }

  const lowdbMembers = {
    _,
    // lowdb's `db` is a lodash wrapper, which has the three `__` members below. Users' code reads and assigns them, and
    // json-server recognizes a `db` by them.
    __chain__: true,
    __actions__: [],
    get __wrapped__(): LowdbData {
      return lowdbState.expose();
    },
    set __wrapped__(state: LowdbData) {
      lowdbState.replace(state);
    },
    getState: (): LowdbData => lowdbState.expose(),
    setState(state: object): Db {
      lowdbState.replace(state as LowdbData);
      return db;
    },
    read(): Db {
      lowdbState.discard();
      reloadFile();
      return db;
    },
    write(result?: unknown): unknown {
      // User code may have changed any resource in place, so this call makes the save look for changes in all of them.
      lowdbState.access();
      const saving = save();
      return result === undefined ? saving : makeAwaitable(result, saving);
    },
  };
  // Any other lodash method, such as `db.get`, starts a new chain.
  const db = new Proxy(lowdbMembers, {
    get(target, key) {
      if (key in target || typeof key !== 'string' || typeof Reflect.get(_.prototype, key) !== 'function')
        return Reflect.get(target, key);
      return (...args: unknown[]) => createChain(key, args)[key]!(...args);
    },
  }) as unknown as Db;
  originalWriteByDb.set(db, Reflect.get(lowdbMembers, 'write'));
  return db;
}
