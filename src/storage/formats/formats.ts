import { readFileSync, statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { Problem } from '../../core/errors.js';
import { requireHeap } from '../../core/heap.js';
import { parseDocument } from '../../core/json/parse.js';
import { isArray, isContainer, isObject } from '../../core/json/value.js';
import { type Data, MAX_RECORD_DEPTH } from '../../core/store/change.js';
import { MODULE_FILE, TYPESCRIPT_FILE } from '../../user-code/resolve-module.js';
import { toReadError } from '../file/file-errors.js';
import { dataFromJs } from '../module-source.js';
import { decodeSource, fileTooLargeError, getArrayCollectionName } from '../source-text.js';
import type { SourceOptions } from '../source.js';
import type { FormatParser } from './format-parser.js';

/** The formats besides JSON, by extension. Each parser is loaded when a file needs it. */
const PARSERS: Readonly<Record<string, () => Promise<FormatParser>>> = {
  '.csv': async () => (await import('./csv/csv.js')).parseCsv,
  '.tsv': async () => (await import('./csv/csv.js')).parseCsv,
  '.yaml': async () => (await import('./yaml.js')).parseYaml,
  '.yml': async () => (await import('./yaml.js')).parseYaml,
  '.ndjson': async () => (await import('./ndjson.js')).parseNdjson,
  '.jsonl': async () => (await import('./ndjson.js')).parseNdjson,
};

const WORKBOOK_FILE = /\.(?:xls[xmb]?|ods|numbers)$/i;
/** The first four bytes, in hex, of a ZIP file such as `.xlsx`, and of the older `.xls` format. */
const WORKBOOK_SIGNATURES = new Set(['504b0304', 'd0cf11e0']);
const NDJSON_FILE = /\.(?:ndjson|jsonl)$/i;
/**
 * Matches a Markdown fence around text that was copied from a chat or a README. The captured content includes the
 * fence's line breaks, so that line numbers stay right.
 */
const CODE_FENCE = /^```\w*(\n[^]*\n)```\s*$/;
/** The estimated heap use of parsing. A parser holds the text, its tokens or rows, and the resulting items at once. */
const HEAP_BYTES_PER_CHARACTER = 30;

/** Whether a file name has the extension of CSV, TSV, YAML, NDJSON or a spreadsheet workbook. */
export function hasNonJsonExtension(name: string): boolean {
  return extname(name).toLowerCase() in PARSERS || WORKBOOK_FILE.test(name);
}

/** Whether the bytes are a JSON data file. Such a file is read and saved as JSON, whatever its extension. */
export function isJsonData(bytes: Buffer, label: string, encoding: string | undefined): boolean {
  try {
    const { text } = decodeSource(bytes, label, encoding);
    if (!/^\s*[[{/]/.test(text)) return false;
    const { value } = parseDocument(text, { subject: label, maxDepth: MAX_RECORD_DEPTH });
    // In an NDJSON file, a single line such as `{"id": 1}` is one item. It is an object of resources only if all its
    // fields are arrays.
    const isOneItem =
      NDJSON_FILE.test(label) && isObject(value) && !/[\r\n]/.test(text.trim()) && !Object.values(value).every(isArray);
    return isContainer(value) && !isOneItem;
  } catch (error) {
    if (error instanceof Problem) return false;
    throw error;
  }
}

/**
 * Whether a file is only read, so that writes to its data stay in memory: a module, or a format other than JSON. A file
 * that holds JSON data is writable even if its extension is that of TypeScript or of another format.
 */
export function isReadOnlyFile(path: string, encoding: string | undefined): boolean {
  if (MODULE_FILE.test(path) && !TYPESCRIPT_FILE.test(path)) return true;
  if (!hasNonJsonExtension(path) && !TYPESCRIPT_FILE.test(path)) return false;
  const stats = statSync(path, { throwIfNoEntry: false });
  if (stats?.isDirectory()) return false;
  try {
    return !isJsonData(readFileSync(path), path, encoding);
  } catch {
    // Ignore the error here. Loading the source reports why the file cannot be read.
    return true;
  }
}

/**
 * Parses a file or a download in the format that the extension of `label` names. `hasNonJsonExtension` must be true.
 */
export async function parseNonJsonData(bytes: Buffer, label: string, options: SourceOptions): Promise<Data> {
  const loadParser = PARSERS[extname(label).toLowerCase()];
  if (!loadParser || WORKBOOK_SIGNATURES.has(bytes.toString('hex', 0, 4))) {
    throw new Problem('source_unreadable', `${label} is a spreadsheet workbook.`, {
      hint: 'Open it, save it as CSV (UTF-8), and serve that file.',
    });
  }
  requireHeap(HEAP_BYTES_PER_CHARACTER * bytes.length, label);
  const { text } = decodeSource(bytes, label, options.encoding);
  const { maxDepth, warn, conventions } = options;
  const idField = conventions.getIdField(getArrayCollectionName(label));
  const parse = await loadParser();
  // Convert CRLF and CR to LF for every format, even inside a value.
  const content = text.replaceAll(/\r\n?/g, '\n').replace(CODE_FENCE, '$1');
  return dataFromJs(parse(content, { label, idField, maxDepth, warn }), label, options);
}

export async function readNonJsonFile(path: string, label: string, options: SourceOptions): Promise<Data> {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw new Problem('source_unreadable', `${label} does not exist.`);
  if (stats.size > options.maxFileBytes) throw fileTooLargeError(label, options, 'is');
  const bytes = await readFile(path).catch((error: unknown) => Promise.reject(toReadError(label, error)));
  return parseNonJsonData(bytes, label, options);
}
