import lodash from 'lodash';
import type { Application } from '../../bootstrap/application.js';
import { warn } from '../../bootstrap/warn.js';
import { getErrorMessage } from '../../core/errors.js';
import { equalsJs } from '../../core/json/from-js.js';
import type { LowdbData } from '../../modules/user-middleware/lowdb-state.js';
import type { BackendOptions } from './backend.js';
import type { Db } from '../../modules/user-middleware/db-type.js';
import { ObjectBackend } from './object-backend.js';

/** The members of a lowdb 1 instance that a router needs. */
export interface Lowdb {
  getState(): LowdbData;
  write(): unknown;
  /** The instance's own copy of lodash, which holds the id field's name (`_.id`) and mixins such as `createId`. */
  _?: unknown;
}

/**
 * Serves a `db` whose `write` method comes from the user, such as their own lowdb instance. It calls `db.write()` after
 * each request that changes the data.
 */
export class LowdbBackend extends ObjectBackend {
  /** Settles when the user's `write` has saved the latest change. It is undefined before the first change. */
  latestSave: Promise<unknown> | undefined;
  readonly #changedResources = new Set<string>();

  constructor(
    private readonly lowdb: Lowdb,
    options: BackendOptions,
  ) {
    lowdb._ ??= lodash.runInContext();
    super(lowdb.getState(), options, lowdb as unknown as Db);
  }

  /** Gets the state object from lowdb again each time, since lowdb's `setState` and `read` replace that object. */
  override getSyncedApplication(): Promise<Application> {
    this.lowdbState.replace(this.lowdb.getState());
    return super.getSyncedApplication();
  }

  /** Schedules a single save for all the change events of one commit. The save runs after the last event. */
  protected override onStoreChange(resource: string): void {
    if (this.#changedResources.size === 0) {
      this.latestSave = Promise.resolve().then(() => this.#saveChangedResources());
      this.latestSave.catch((error: unknown) => warn(`db.write() failed. ${getErrorMessage(error)}`));
    }
    this.#changedResources.add(resource);
  }

  #saveChangedResources(): unknown {
    const reader = this.dataService?.getReaderWithoutAccessRules();
    const state = this.lowdb.getState();
    // Call `write` only for a request's change, which lowdb's state does not have yet. A change that is already in the
    // state came from the user's code, and that code calls `write` itself.
    const isFromRequest = [...this.#changedResources].some((name) => !equalsJs(reader?.getValue(name), state[name]));
    this.#changedResources.clear();
    this.lowdbState.sync();
    return isFromRequest ? this.lowdb.write() : undefined;
  }
}
