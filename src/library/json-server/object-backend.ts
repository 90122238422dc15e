import { warn } from '../../bootstrap/warn.js';
import { buildObject } from '../../core/json/value.js';
import type { Data } from '../../core/store/change.js';
import type { DataOptions } from '../../data/open-data.js';
import { createDb } from '../../modules/user-middleware/db.js';
import { LowdbState, type LowdbData } from '../../modules/user-middleware/lowdb-state.js';
import { dataFromJs } from '../../storage/module-source.js';
import { Backend, type BackendOptions } from './backend.js';
import type { Db } from '../../modules/user-middleware/db-type.js';

/** Serves a plain object that the user has passed to `router()`. Each write changes that same object. */
export class ObjectBackend extends Backend {
  readonly db: Db;
  protected readonly lowdbState: LowdbState;
  readonly #initialData: Data;

  /** `userDb` is the user's lowdb instance. Without it, the backend creates its own `db`. */
  constructor(state: LowdbData, options: BackendOptions, userDb?: Db) {
    super(options);
    const data = dataFromJs(state, 'data', this.sourceOptions);
    const initialSnapshot = this.toDataSnapshot(data);
    this.#initialData = data;
    this.lowdbState = new LowdbState(
      {
        snapshot: () => this.dataService?.getReaderWithoutAccessRules() ?? initialSnapshot,
        save: (operation) => this.saveThroughStore(operation),
        maxDepth: this.sourceOptions.maxDepth,
        warn,
      },
      state,
      data,
    );
    this.db = this.installIdMixins(userDb ?? createDb(this.lowdbState, { idField: 'id', reloadFile() {}, warn }));
    // The user still holds `state` and can change it at any time, so every resource has to be watched for changes.
    this.lowdbState.expose();
  }

  protected getDataOptions(): DataOptions {
    return { locations: [], data: buildObject([...this.#initialData]) };
  }
}
