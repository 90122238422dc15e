import { Inject, Injectable } from '@nestjs/common';
import { Problem, quote } from '../core/errors.js';
import { resolveEncoding } from '../core/json/decode.js';
import { requireHeapForBody } from '../core/json/heap-estimates.js';
import { isArray, type JsonArray } from '../core/json/value.js';
import type { Data } from '../core/store/change.js';
import type { Operation } from '../core/store/operation.js';
import { planAdd } from '../core/store/plan/plan-add.js';
import { type Settings, SETTINGS } from '../settings/settings.js';
import { hasNonJsonExtension, isJsonData, parseNonJsonData } from '../storage/formats/formats.js';
import { parseSource } from '../storage/source-text.js';
import type { Caller } from './caller.js';
import { DataService } from './data.service.js';
import { buildSourceOptions } from './open-data.js';

interface ImportOptions {
  /** The extension selects the format. For a plain list, the base name is the collection's name. No file is opened. */
  readonly fileName: string;
  /** Whether the items are added to an existing resource of the same name, or replace it. */
  readonly mode: 'add' | 'replace';
  readonly encoding: string | undefined;
}

/** `imported` has the number of items of each collection, and null for a single object. */
type ImportReport = { readonly imported: Record<string, number | null>; readonly warnings: readonly string[] };

function buildAddOperation(data: Data): Operation {
  const lists = Array.from(data, ([name, value]): [string, JsonArray] => {
    if (isArray(value)) return [name, value];
    throw new Problem('not_a_collection', `${quote(name)} is a single object, so it cannot be added.`, {
      hint: 'Import the file with the mode "replace".',
    });
  });
  return {
    kind: 'bulkAdd',
    createItems: (context) =>
      new Map(
        lists.map(([name, value]) => [
          name,
          value.length > 0 ? (planAdd(context, { kind: 'add', path: [name], value }).result.value as JsonArray) : [],
        ]),
      ),
  };
}

/** Imports a data file that a client has sent. It accepts every format of a source, except a JavaScript module. */
@Injectable()
export class ImportService {
  constructor(
    private readonly dataService: DataService,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  async import(caller: Caller, bytes: Buffer, options: ImportOptions): Promise<ImportReport> {
    const warnings: string[] = [];
    const data = await this.#parse(bytes, options, (message) => warnings.push(message));
    if (data.size === 0) throw new Problem('invalid_body', `${options.fileName} holds no data.`);
    const reader = this.dataService.getReaderWithoutAccessRules(caller);
    const areAllResourcesNew = [...data.keys()].every((name) => reader.getResourceKind(name) === undefined);
    // Adding may assign new ids, whereas replacing keeps the file's ids, to which its foreign keys refer. So a file
    // that has only new resources is imported by replacing, even in the mode `add`.
    const keepsIds = areAllResourcesNew || options.mode === 'replace';
    await this.dataService.write(
      caller,
      keepsIds ? { kind: 'replaceAll', data, only: [...data.keys()] } : buildAddOperation(data),
    );
    return {
      imported: Object.fromEntries(Array.from(data, ([name, value]) => [name, isArray(value) ? value.length : null])),
      warnings,
    };
  }

  async #parse(bytes: Buffer, { fileName, encoding }: ImportOptions, warn: (message: string) => void): Promise<Data> {
    if (encoding !== undefined && !resolveEncoding(encoding))
      throw new Problem('invalid_query', `Unknown encoding ${quote(encoding)}.`, {
        hint: 'Use a label such as windows-1252.',
      });
    if (!hasNonJsonExtension(fileName) && !/\.json[c5]?$/i.test(fileName)) {
      throw new Problem('unsupported_media_type', `${quote(fileName)} cannot be imported.`, {
        hint: 'Use a file that ends in .json, .csv, .tsv, .yaml, .ndjson or .jsonl.',
      });
    }
    const options = buildSourceOptions({ locations: [], encoding }, this.settings, {
      warn,
      isPrivateFile: () => false,
    });
    // The heap estimate counts characters such as the commas between values, so the real encoding is not needed yet.
    requireHeapForBody(bytes.toString('latin1'), ',');
    try {
      const isJson = !hasNonJsonExtension(fileName) || isJsonData(bytes, fileName, encoding);
      return isJson ? parseSource(bytes, fileName, options).data : await parseNonJsonData(bytes, fileName, options);
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      // The parsers word their errors for a file given on the command line, so reword the hint for an import.
      const hint = error.hint?.replace('as in --encoding', 'such as').replace('serve that', 'import that');
      throw new Problem(error.code === 'source_unreadable' ? 'invalid_body' : error.code, error.message, { hint });
    }
  }
}
