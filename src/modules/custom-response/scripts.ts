import { compileFunction } from 'node:vm';
import { getErrorMessage, StartError } from '../../core/errors.js';
import type { Settings } from '../../settings/settings.js';
import { loadUserModule } from '../../user-code/load-module.js';

/** The `_Context` variable of a script. The script may change the status and headers in `Response`. */
export interface ScriptContext {
  readonly Request: { readonly Path: string; readonly Query: object; readonly Headers: object };
  readonly Response: { StatusCode: unknown; Headers: Record<string, unknown> };
}

/** The variables that a script can use. */
interface ScriptInput {
  readonly _Body: unknown;
  /** The name of the collection in the path. It is empty if the path is outside the API and the jobs. */
  readonly _CollectionId: string;
  readonly _Method: string;
  readonly _Context: ScriptContext;
}

/** A loaded entry of the setting `CustomResponse.Scripts`. */
export interface Script {
  /** The name of the setting that defines the script, for error messages. */
  readonly label: string;
  readonly methods: readonly string[];
  /** The script applies if the request's path contains any of these lower-case strings. */
  readonly pathSubstrings: readonly string[];
  run(input: ScriptInput): unknown;
}

type ScriptSetting = Settings['CustomResponse']['Scripts'][number];

const INPUT_NAMES = ['_Body', '_CollectionId', '_Method', '_Context'] as const;
/**
 * Detects a C# script that was written for the .NET server. C#'s `new { _Body }` is also valid JavaScript syntax, so
 * the script would compile, and only fail at the first request.
 */
const C_SHARP = /\bnew\s*\{|\bnew ExpandoObject\b/;
const STRING_OR_COMMENT = /(["'`])(?:\\.|(?!\1)[^\\])*\1|\/\/.*|\/\*[^]*?\*\//g;
const EXAMPLE_SCRIPT = 'return { Data: _Body, Success: _Context.Response.StatusCode === 200 };';

function compileInlineScript(text: string, label: string): Script['run'] {
  const createError = (reason: string): StartError =>
    new StartError(`${label} ${reason}. Scripts are JavaScript, as in: ${EXAMPLE_SCRIPT}`);
  if (C_SHARP.test(text.replaceAll(STRING_OR_COMMENT, ''))) throw createError('is C#');
  try {
    const body = compileFunction(text, [...INPUT_NAMES], { filename: label });
    return (input) => body(...INPUT_NAMES.map((name) => input[name]));
  } catch (error) {
    throw createError(`does not compile (${getErrorMessage(error)})`);
  }
}

async function loadModule(path: string, label: string): Promise<Script['run']> {
  const exported = await loadUserModule(path).catch((error: unknown) => {
    throw new StartError(`${label}: cannot load ${path}: ${getErrorMessage(error)}.`);
  });
  if (typeof exported === 'function') return exported as Script['run'];
  throw new StartError(`${label}: ${path} must export a function.`);
}

async function loadScriptFunction(
  { Script: text, Module: path }: ScriptSetting,
  label: string,
): Promise<Script['run']> {
  if (text !== undefined && path === undefined) return compileInlineScript(text, label);
  if (path !== undefined && text === undefined) return loadModule(path, label);
  throw new StartError(`${label} needs either a Script or a Module.`);
}

export async function loadScript(entry: ScriptSetting, index: number): Promise<Script> {
  const label = `CustomResponse.Scripts.${index}`;
  const run = await loadScriptFunction(entry, label);
  return {
    label,
    methods: entry.Methods,
    pathSubstrings: entry.Paths.map((substring) => substring.toLowerCase()),
    run,
  };
}
