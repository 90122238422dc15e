import { parse as parsePath } from 'node:path';
import { Problem, quote } from '../core/errors.js';
import { decodeText, looksLikeUtf8 } from '../core/json/decode.js';
import { createItemLocator, parseDocument, type ParseOptions, summarizeWarnings } from '../core/json/parse.js';
import {
  describeKind,
  getField,
  isArray,
  isObject,
  type Json,
  type JsonArray,
  type JsonObject,
} from '../core/json/value.js';
import { type Data, extractResources } from '../core/store/change.js';
import { getIdText } from '../core/store/ids.js';
import type { SourceOptions } from './source.js';

/** The top-level value of a data file: an object of resources, or the items of a single collection. */
export type DataRoot = JsonArray | JsonObject;

/** The parsed text of a data file or of a source URL. */
export interface ParsedSource {
  /** Undefined if the text has only white space and comments. */
  readonly root: DataRoot | undefined;
  readonly data: Data;
  /** The content as plain UTF-8 JSON. It is the input buffer itself if that needed no conversion. */
  readonly json: Buffer;
  /** Whether a save may drop something: comments, JSON5 syntax, the original encoding or a duplicate key. */
  readonly isLossy: boolean;
}

/**
 * The depth limit applies to each item, so that any accepted request body can be read back from the file.
 * `uncountedLevels` exempts the two levels above an item: the root object and the collection's array.
 */
export function buildParseOptions(label: string, { maxDepth }: SourceOptions): ParseOptions {
  return { subject: label, maxDepth, uncountedLevels: 2 };
}

export function fileTooLargeError(label: string, { maxFileBytes }: SourceOptions, verb: 'is' | 'would be'): Problem {
  return new Problem('file_too_large', `${label} ${verb} larger than ${maxFileBytes} bytes.`, {
    hint: 'The setting Limits.FileBytes raises the limit.',
  });
}

/** Returns the collection name for a file whose root is an array, such as `users` for `users.json`. */
export function getArrayCollectionName(label: string): string {
  return parsePath(label).name || 'items';
}

export function requireRoot(value: Json, label: string): DataRoot {
  if (isArray(value) || isObject(value)) return value;
  throw new Problem('invalid_json', `${label}: the data must be an object or an array, not ${describeKind(value)}.`, {
    hint: 'It reads like {"users": [{"id": 1}]}.',
  });
}

export function rootToData(root: DataRoot | undefined, label: string): Data {
  if (isArray(root)) return new Map([[getArrayCollectionName(label), root]]);
  return extractResources(root ?? {});
}

/** Returns an item's position in its file, for the start of a warning. */
type ItemLocator = (collection: string, index: number) => string;

/** A fast path: ascending numeric ids are unique, so no set of all the ids is needed. */
function hasAscendingIds(items: JsonArray, idField: string): boolean {
  let previousId = -Infinity;
  for (const item of items) {
    const id = getField(item, idField);
    if (typeof id !== 'number' || id <= previousId) return false;
    previousId = id;
  }
  return true;
}

/** `createLocator` is called only if there is a duplicate to report. */
export function warnOfDuplicateIds(
  data: Data,
  label: string,
  options: SourceOptions,
  createLocator: () => ItemLocator,
): void {
  const duplicates: { name: string; index: number; id: string }[] = [];
  for (const [name, items] of data) {
    if (!isArray(items)) continue;
    const idField = options.conventions.getIdField(name);
    if (hasAscendingIds(items, idField)) continue;
    const seenIds = new Set<string>();
    items.forEach((item, index) => {
      const id = getIdText(item, idField);
      if (id === undefined) return;
      if (seenIds.has(id)) duplicates.push({ name, index, id });
      else seenIds.add(id);
    });
  }
  if (duplicates.length === 0) return;
  const locateItem = createLocator();
  const describe = ({ name, index, id }: (typeof duplicates)[number]): string =>
    `${locateItem(name, index)}: duplicate id ${quote(id)} in ${quote(name)}. The first item with it is the one addressed.`;
  summarizeWarnings(duplicates, describe, label).forEach(options.warn);
}

/** Decodes a data file's bytes to text. `encoding` is the value of the `--encoding` flag. */
export function decodeSource(
  bytes: Buffer,
  label: string,
  encoding: string | undefined,
): ReturnType<typeof decodeText> {
  return decodeText(bytes, {
    subject: label,
    // Valid UTF-8 overrides --encoding, because a save converts the file to UTF-8, and the next start may still have
    // the flag.
    encoding: encoding && !looksLikeUtf8(bytes) ? encoding : undefined,
    hint: 'Save the file as UTF-8, or name its encoding, as in --encoding windows-1252.',
  });
}

export function parseSource(bytes: Buffer, label: string, options: SourceOptions): ParsedSource {
  const { text, encoding } = decodeSource(bytes, label, options.encoding);
  const parseOptions = buildParseOptions(label, options);
  const { value, strictText, warnings } = parseDocument(text, parseOptions);
  const root = value === undefined ? undefined : requireRoot(value, label);
  const data = rootToData(root, label);
  warnings.forEach(options.warn);
  warnOfDuplicateIds(data, label, options, () => createItemLocator(text, parseOptions));

  const isStrictUtf8Json = encoding === 'utf-8' && strictText === text;
  return {
    root,
    data,
    json: isStrictUtf8Json ? bytes : Buffer.from(strictText),
    isLossy: !isStrictUtf8Json || warnings.length > 0,
  };
}
