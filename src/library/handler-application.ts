import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { type Application, createApplication } from '../bootstrap/application.js';
import type { ServerConfig } from '../bootstrap/config.js';
import { SHUTDOWN_GRACE_MS } from '../bootstrap/listeners.js';
import { savesWrites } from '../data/open-data.js';
import { Connections } from '../http/connections.js';
import { isReadOnlyFile } from '../storage/formats/formats.js';

/** One run of the Nest application, from its start until it is closed or hands its data files over to a newer run. */
interface ApplicationInstance {
  readonly serverConfig: ServerConfig;
  readonly lockedPaths: readonly string[];
  readonly application: Promise<Application>;
  /** The tasks of `HandlerApplication.use` that are still running. A handover waits for them. */
  readonly runningTasks: Set<Promise<unknown>>;
  hasFailedToStart?: true;
  /** Set when the instance starts to close or to hand over its files. The promise settles once it has stopped. */
  stopping?: Promise<void>;
}

/** The instances in this process that have locked a data file, or are about to lock one. */
const lockHolders = new Set<ApplicationInstance>();

/** Resolves the links in a path, even if its last segments do not exist yet. */
function toRealPath(path: string): string {
  if (existsSync(path)) return realpathSync.native(path);
  return dirname(path) === path ? path : join(toRealPath(dirname(path)), basename(path));
}

/** Lists the files and folders that an application locks. Modules, URLs and non-JSON files are read without a lock. */
function listLockedPaths({ data, settings }: ServerConfig): string[] {
  if (!savesWrites(data, settings)) return [];
  const { Enabled, CredentialsFile } = settings.Accounts;
  return [...data.locations, ...(Enabled && CredentialsFile ? [CredentialsFile] : [])]
    .filter((location) => !/^https?:/i.test(location) && !isReadOnlyFile(location, data.encoding))
    .map((location) => toRealPath(resolve(location)));
}

/** Lists the instances that lock any of `paths`. A folder source also locks the JSON files in it. */
function listConflictingInstances(paths: readonly string[]): ApplicationInstance[] {
  const contains = (folder: string, file: string): boolean => /\.json$/i.test(file) && dirname(file) === folder;
  return [...lockHolders].filter(({ lockedPaths }) =>
    lockedPaths.some((locked) =>
      paths.some((path) => path === locked || contains(locked, path) || contains(path, locked)),
    ),
  );
}

/** Gives an instance's accepted requests up to `SHUTDOWN_GRACE_MS` to finish, and then closes the instance. */
async function handOver(instance: ApplicationInstance): Promise<void> {
  const application = await instance.application.catch(() => undefined);
  // End the event streams and WebSockets first, because they would never finish by themselves.
  application?.get(Connections).stop();
  await Promise.race([Promise.allSettled(instance.runningTasks), sleep(SHUTDOWN_GRACE_MS, undefined, { ref: false })]);
  await application?.close();
}

/** Runs `shutDown` only once for an instance. Later calls return the same promise. */
function stopInstance(
  instance: ApplicationInstance,
  shutDown: (instance: ApplicationInstance) => Promise<void>,
): Promise<void> {
  return (instance.stopping ??= shutDown(instance).finally(() => lockHolders.delete(instance)));
}

function startInstance(serverConfig: ServerConfig): ApplicationInstance {
  const lockedPaths = listLockedPaths(serverConfig);
  const handovers = listConflictingInstances(lockedPaths).map((other) => stopInstance(other, handOver));
  // Changes that the previous instance could not save stay in its journal, which this start replays.
  const application =
    handovers.length > 0
      ? Promise.allSettled(handovers).then(() => createApplication(serverConfig))
      : createApplication(serverConfig);
  const instance: ApplicationInstance = { serverConfig, lockedPaths, application, runningTasks: new Set() };
  if (lockedPaths.length > 0) lockHolders.add(instance);
  application.catch(() => {
    instance.hasFailedToStart = true;
    lockHolders.delete(instance);
  });
  return instance;
}

function hasSameOptions(a: ServerConfig, b: ServerConfig): boolean {
  return isDeepStrictEqual({ ...a, onWarning: undefined }, { ...b, onWarning: undefined });
}

/**
 * Manages the Nest application behind one `createHandler` call. Only one application can lock a data file, but a dev
 * server that restarts creates a new handler while the old one still exists. So a new handler closes the old
 * application and takes over its files, which is called a handover. If the old handler is used again, it shares the new
 * application if their options are equal, and otherwise takes the files back.
 */
export class HandlerApplication {
  #instance: ApplicationInstance;
  #isClosed = false;
  #hasWarned = false;

  constructor(private readonly serverConfig: ServerConfig) {
    this.#instance = startInstance(serverConfig);
  }

  /**
   * Runs `task` with the application. A handover waits up to `SHUTDOWN_GRACE_MS` for the task to settle. With
   * `retriesFailedStart`, a failed start is tried again, since the user may have repaired the file.
   */
  use<T>(
    task: (application: Application) => Promise<T> | T,
    { retriesFailedStart }: { retriesFailedStart: boolean },
  ): Promise<T> {
    if (retriesFailedStart && this.#instance.hasFailedToStart && !this.#isClosed)
      this.#instance = startInstance(this.serverConfig);
    const { application, runningTasks } = this.#acquireInstance();
    const runningTask = application.then(task);
    const untrack = (): boolean => runningTasks.delete(runningTask);
    runningTasks.add(runningTask);
    runningTask.then(untrack, untrack);
    return runningTask;
  }

  close(): Promise<void> {
    this.#isClosed = true;
    return stopInstance(this.#instance, async ({ application }) => (await application.catch(() => undefined))?.close());
  }

  /** Returns this handler's instance. After a handover, it shares an equivalent instance or starts a new one. */
  #acquireInstance(): ApplicationInstance {
    if (!this.#instance.stopping || this.#isClosed) return this.#instance;
    const conflicting = listConflictingInstances(this.#instance.lockedPaths).filter(({ stopping }) => !stopping);
    const equivalent = conflicting.find(({ serverConfig }) => hasSameOptions(serverConfig, this.serverConfig));
    if (equivalent) return equivalent;
    if (conflicting.length > 0) this.#warnAboutConflict();
    this.#instance = startInstance(this.serverConfig);
    return this.#instance;
  }

  #warnAboutConflict(): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    this.serverConfig.onWarning(
      `Two handlers with different options take turns at ${this.#instance.lockedPaths.join(', ')}. ` +
        'Each turn is a restart, which ends sandboxes and connections. Close the one that is not needed.',
    );
  }
}
