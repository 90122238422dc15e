import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { dirname, join, relative } from 'node:path';

const real = { ...fs, promises: { ...fs.promises } };
const HANDLE_METHODS = ['write', 'writev', 'sync', 'datasync', 'truncate', 'chown', 'chmod', 'stat', 'close'];
/** It has no way to fail. */
const UNWATCHED = 'existsSync';
/** Above the highest id that a system gives out. */
const NO_PID = 2 ** 31 - 1;

export const systemError = (code) => Object.assign(new Error(`${code}: injected`), { code });

/** The files below a folder, by their paths from it. */
export type Image = Record<string, Buffer>;

/**
 * Shows each file operation below `root` to `watcher` before it happens. The watcher may throw, or
 * answer 'short' to a write. It also keeps track of what an fsync has made safe from a power cut.
 *
 * It enforces Windows's rule that no rename replaces an open file. Code that keeps this rule behaves the same without it.
 */
export class WatchedDisk {
  watcher: (operation: { name: string; path: string; args: any[] }) => 'short' | void = () => {};
  /** Files that another program has open. An exclusive one cannot be written, moved or removed either. */
  readonly openElsewhere = new Map<string, 'shared' | 'exclusive'>();
  /** The renames that were refused because this process had the target open. */
  readonly renamesOverOwnFiles: string[] = [];
  /** The inode of each handle that is open. */
  readonly #handles = new Map<object, number>();
  /** The watched path of each open handle, by its descriptor. */
  readonly #pathsByDescriptor = new Map<number, string>();
  /** By inode: a file's bytes, or the inodes in a folder by name. */
  readonly #synced = new Map<number, Buffer | Map<string, number>>();
  /** An inode that is open is never used again for another file. */
  readonly #pinned = new Map<number, number>();
  #isInside = false;

  constructor(readonly root: string) {
    for (const name of ['', ...real.readdirSync(root, { recursive: true })])
      this.#noteSync(this.#pin(join(root, String(name))), join(root, String(name)));
    for (const name of Object.keys(fs).filter((each) => each.endsWith('Sync') && each !== UNWATCHED)) {
      fs[name] = Object.assign((...args) => this.#perform(name, args[0], args, real[name]), real[name]);
    }
    // A blocking write to an open handle counts as a write of that handle.
    fs.writeSync = (descriptor, ...args) =>
      this.#perform('write', this.#pathsByDescriptor.get(descriptor), args, real.writeSync.bind(fs, descriptor));
    for (const [name, original] of Object.entries<any>(real.promises)) {
      if (typeof original !== 'function') continue;
      fs.promises[name] = async (...args) => {
        const result = await this.#perform(name, args[0], args, original);
        return name === 'open' && this.#covers(args[0]) ? this.#watchHandle(result, args[0]) : result;
      };
    }
    syncBuiltinESMExports();
  }

  release() {
    for (const name of Object.keys(fs).filter((each) => each.endsWith('Sync'))) fs[name] = real[name];
    for (const [name, original] of Object.entries(real.promises))
      if (typeof original === 'function') fs.promises[name] = original;
    syncBuiltinESMExports();
    for (const descriptor of this.#pinned.values()) real.closeSync(descriptor);
  }

  /** What a crash would leave now. */
  imagesOfCrash(): Record<string, Image> {
    return this.unwatched(() => {
      const paths = real.readdirSync(this.root, { recursive: true }).map((name) => join(this.root, String(name)));
      const files = paths.flatMap((path) => {
        const stats = real.statSync(path, { throwIfNoEntry: false });
        return stats?.isFile()
          ? [{ name: relative(this.root, path), ino: stats.ino, bytes: real.readFileSync(path) }]
          : [];
      });
      return {
        'a kill': Object.fromEntries(files.map(({ name, bytes }) => [name, bytes])),
        'a power cut': Object.fromEntries(this.#syncedBelow(real.statSync(this.root).ino, '')),
        'a power cut that spares the names': Object.fromEntries(
          files.map(({ name, ino }) => [name, this.#syncedBytesOf(ino)]),
        ),
      };
    });
  }

  unwatched<T>(work: () => T): T {
    const wasInside = this.#isInside;
    this.#isInside = true;
    try {
      return work();
    } finally {
      this.#isInside = wasInside;
    }
  }

  #covers(path) {
    return typeof path === 'string' && `${path}/`.startsWith(`${this.root}/`);
  }

  #perform(name, path, args, original) {
    if (this.#isInside || !this.#covers(path)) return original(...args);
    return this.unwatched(() => {
      const verdict = this.watcher({ name, path: relative(this.root, path), args });
      this.#enforceWindowsRules(name, path, args);
      if (verdict !== 'short') return original(...args);
      if (name === 'write') return original(args[0], args[1], Math.ceil(args[2] / 2), args[3]);
      const bytes = Buffer.concat(args[0]);
      return original([bytes.subarray(0, Math.ceil(bytes.length / 2))], args[1]);
    });
  }

  #enforceWindowsRules(name, path, [, second]) {
    const isRename = name.startsWith('rename');
    if (this.openElsewhere.get(relative(this.root, path)) === 'exclusive') {
      if (name.startsWith('open') && second !== 'r') throw systemError('EBUSY');
      if (isRename || /^(?:unlink|rm)/.test(name)) throw systemError('EPERM');
    }
    if (!isRename) return;
    const target = relative(this.root, second);
    const isOwn = [...this.#handles.values()].includes(real.statSync(second, { throwIfNoEntry: false })?.ino ?? -1);
    if (isOwn) this.renamesOverOwnFiles.push(target);
    if (isOwn || this.openElsewhere.has(target)) throw systemError('EPERM');
  }

  #watchHandle(handle, path) {
    const ino = this.unwatched(() => this.#pin(path));
    const { fd } = handle;
    this.#handles.set(handle, ino);
    this.#pathsByDescriptor.set(fd, path);
    for (const name of HANDLE_METHODS) {
      const original = handle[name].bind(handle);
      handle[name] = async (...args) => {
        if (name === 'close' && this.#handles.has(handle)) this.#pathsByDescriptor.delete(fd);
        try {
          const result = await this.#perform(name, path, args, original);
          if (name.endsWith('sync')) this.unwatched(() => this.#noteSync(ino, path));
          return result;
        } finally {
          // As on Linux, a close that fails has closed all the same.
          if (name === 'close') await original().finally(() => this.#handles.delete(handle));
        }
      };
    }
    return handle;
  }

  #pin(path) {
    const { ino } = real.statSync(path);
    if (!this.#pinned.has(ino)) this.#pinned.set(ino, real.openSync(path, 'r'));
    return ino;
  }

  #noteSync(ino, path) {
    const descriptor = this.#pinned.get(ino)!;
    const stats = real.fstatSync(descriptor);
    if (stats.isDirectory()) {
      this.#synced.set(ino, new Map(real.readdirSync(path).map((name) => [name, this.#pin(join(path, name))])));
    } else {
      const bytes = Buffer.alloc(stats.size);
      real.readSync(descriptor, bytes, 0, bytes.length, 0);
      this.#synced.set(ino, bytes);
    }
  }

  #syncedBytesOf(ino) {
    return (this.#synced.get(ino) as Buffer) ?? Buffer.alloc(0);
  }

  #syncedBelow(ino, path): [string, Buffer][] {
    if (!real.fstatSync(this.#pinned.get(ino)!).isDirectory()) return [[path, this.#syncedBytesOf(ino)]];
    const entries = (this.#synced.get(ino) as Map<string, number>) ?? [];
    return [...entries].flatMap(([name, inner]) => this.#syncedBelow(inner, join(path, name)));
  }
}

/** Puts an image on disk as a process that has long been dead would have left it. */
export function restore(image: Image, root) {
  for (const [name, bytes] of Object.entries(image)) {
    const path = join(root, name);
    real.mkdirSync(dirname(path), { recursive: true });
    real.writeFileSync(path, name.endsWith('/lock') ? bytes.toString().replace(/"pid":\d+/, `"pid":${NO_PID}`) : bytes);
    real.utimesSync(path, 1, 1.5);
  }
}
