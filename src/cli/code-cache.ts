import { accessSync, constants, readFileSync } from 'node:fs';
import { mkdir, rename, writeFile } from 'node:fs/promises';
import Module, { createRequire } from 'node:module';
import { basename, dirname, join } from 'node:path';
import { Script } from 'node:vm';
import { crc32 } from 'node:zlib';

/** The folder of the bundle's chunks. */
const BUNDLE_FOLDER = import.meta.dirname;
/** The cache is executable code, so it is stored inside the package, under the same file permissions as the bundle. */
const CACHE_FOLDER = join(BUNDLE_FOLDER, '..', '.code-cache');
/** Shorter chunks are not cached, because compiling them is as quick as reading a cache file. */
const MIN_SOURCE_LENGTH = 20_000;
const CHECKSUM_BYTES = 4;

/** `_compile` is the step of Node's CommonJS loader that runs a file's source. */
interface CommonJsModule extends Module {
  _compile: (this: CommonJsModule, source: string, file: string, ...rest: unknown[]) => unknown;
}

/**
 * Hashes the source and its compiled code. V8 itself checks only the source's length, and may crash on damaged code.
 */
function computeChecksum(source: string, code: Buffer): Buffer {
  const checksum = Buffer.alloc(CHECKSUM_BYTES);
  checksum.writeUInt32LE(crc32(code, crc32(source)));
  return checksum;
}

/** Returns undefined if the cache file is missing, is damaged, or was made from a different source. */
function readCachedCode(cacheFile: string, source: string): Buffer | undefined {
  try {
    const content = readFileSync(cacheFile);
    const code = content.subarray(CHECKSUM_BYTES);
    return computeChecksum(source, code).equals(content.subarray(0, CHECKSUM_BYTES)) ? code : undefined;
  } catch {
    // There is no cache before the first start.
    return undefined;
  }
}

async function saveCachedCode(cacheFile: string, source: string, script: Script): Promise<void> {
  const temporaryFile = `${cacheFile}.${process.pid}`;
  try {
    // Check for write access first, so that a read-only install spends no time on a cache that it cannot save.
    accessSync(dirname(CACHE_FOLDER), constants.W_OK);
    const code = script.createCachedData();
    await mkdir(CACHE_FOLDER, { recursive: true });
    // In a git checkout of this project, `.npmignore` keeps the cache out of the published package.
    await writeFile(join(CACHE_FOLDER, '.npmignore'), '*\n');
    await writeFile(temporaryFile, [computeChecksum(source, code), code]);
    await rename(temporaryFile, cacheFile);
  } catch {
    // Without the cache, the next start is only slower.
  }
}

interface CachedLoad<T> {
  readonly loaded: T;
  /** Call this after the code has run, so that the cache also holds the functions that V8 compiled on first call. */
  readonly saveCache: () => Promise<void>;
}

/**
 * Runs `load` with a disk cache of V8's compiled code for the bundle's chunks, which speeds up the next start. Node.js
 * 22 has `module.enableCompileCache` for this, but Node.js 20 does not. A cached chunk cannot use the native
 * `import()`.
 */
export async function loadWithCodeCache<T>(load: () => Promise<T>): Promise<CachedLoad<T>> {
  const pendingSaves: (() => Promise<void>)[] = [];
  const saveCache = async (): Promise<void> => {
    await Promise.all(pendingSaves.map((save) => save()));
  };
  // Source maps turn the cache off, because Node.js applies them only to the files that it compiles itself.
  if (process.env.NODE_DISABLE_COMPILE_CACHE || process.sourceMapsEnabled) return { loaded: await load(), saveCache };
  const prototype = Module.prototype as CommonJsModule;
  const { _compile: compile } = prototype;
  prototype._compile = function (source, file, ...rest): unknown {
    if (dirname(file) !== BUNDLE_FOLDER || source.length < MIN_SOURCE_LENGTH)
      return compile.call(this, source, file, ...rest);
    const cacheFile = join(CACHE_FOLDER, `${basename(file)}-${process.version}-${process.arch}`);
    const cachedData = readCachedCode(cacheFile, source);
    const script = new Script(Module.wrap(source), { filename: file, ...(cachedData && { cachedData }) });
    if (!cachedData || script.cachedDataRejected) pendingSaves.push(() => saveCachedCode(cacheFile, source, script));
    const run = script.runInThisContext() as (...parameters: unknown[]) => unknown;
    return run.call(this.exports, this.exports, createRequire(file), this, file, BUNDLE_FOLDER);
  };
  try {
    return { loaded: await load(), saveCache };
  } finally {
    prototype._compile = compile;
  }
}
