import { existsSync, readFileSync } from 'node:fs';
import { getErrorMessage, StartError } from '../core/errors.js';
import { decodeText, looksLikeUtf8 } from '../core/json/decode.js';
import { parseDocument } from '../core/json/parse.js';
import { isObject, type Json, type JsonObject } from '../core/json/value.js';

export interface FileOptions {
  /** The encoding of files that are not UTF-8 and have no byte order mark. */
  readonly encoding?: string | undefined;
  readonly warn: (message: string) => void;
}

/** The nesting limit for settings, mock, schema and contract files. `Limits.Depth` does not apply to them. */
export const MAX_FILE_DEPTH = 200;

/** Reads a text file and detects its encoding. `kind` describes the file in error messages, as in "settings". */
export function readTextFile(path: string, kind: string, { encoding }: FileOptions): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw new StartError(
      `Cannot read the ${kind} file ${path}: ${existsSync(path) ? getErrorMessage(error) : 'it does not exist'}.`,
    );
  }
  return decodeText(bytes, {
    subject: path,
    encoding: looksLikeUtf8(bytes) ? undefined : encoding,
    hint: 'Save the file as UTF-8, or name its encoding, as in --encoding windows-1252.',
  }).text;
}

/** Reads a file that may hold any JSON value. An empty file counts as an empty object. */
export function readJsonValue(path: string, kind: string, options: FileOptions): Json {
  const { value = {}, warnings } = parseDocument(readTextFile(path, kind, options), {
    subject: path,
    maxDepth: MAX_FILE_DEPTH,
  });
  warnings.forEach(options.warn);
  return value;
}

/** Reads a file that must hold a JSON object, and throws a `StartError` for any other value. */
export function readJsonFile(path: string, kind: string, options: FileOptions): JsonObject {
  const value = readJsonValue(path, kind, options);
  if (isObject(value)) return value;
  throw new StartError(`${path}: a ${kind} file must hold a JSON object.`);
}
