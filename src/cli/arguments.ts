import { Command, CommanderError, Option } from 'commander';
import { quote, StartError } from '../core/errors.js';
import { VERSION } from '../core/version.js';

const PRINT_KINDS = ['types', 'graphql', 'openapi'] as const;

export type PrintKind = (typeof PRINT_KINDS)[number];

/** The parsed command-line flags. `defineCommand` has the help text of each one. */
export interface Flags {
  readonly file?: string[];
  readonly store?: string;
  readonly seed?: string;
  readonly generate?: Readonly<Record<string, string>>;
  readonly inMemory?: boolean;
  readonly readOnly?: boolean;
  readonly encoding?: string;
  readonly urls?: string;
  readonly port?: string;
  readonly host?: string;
  readonly cert?: string;
  readonly key?: string;
  readonly serve?: string;
  /** The folders of `-s`, which means `--static` in the json-server dialects and `--serve` in the others. */
  readonly s?: string[];
  readonly static?: string[];
  readonly compat?: string;
  readonly accounts?: boolean | undefined;
  readonly oidc?: boolean;
  readonly watch?: boolean;
  readonly restOnly?: boolean;
  readonly routes?: string;
  readonly middlewares?: string[] | undefined;
  readonly snapshots?: string;
  readonly id?: string;
  readonly foreignKeySuffix?: string;
  readonly noCors?: boolean;
  readonly noGzip?: boolean;
  readonly config?: string;
  readonly delay?: string;
  readonly quiet?: boolean;
  readonly init?: boolean;
  readonly print?: PrintKind;
  readonly mocks?: string;
  readonly injectors?: string;
  readonly proxy?: string;
  readonly record?: string;
  readonly openapi?: string;
}

export interface CommandOptions {
  /** Whether this is the `json-server` command of the alias package, a drop-in replacement for json-server. */
  readonly isAlias: boolean;
}

export interface Arguments extends Flags, CommandOptions {
  readonly sources: readonly string[];
  /** The flags of the form `--Section:Key=value`, in command-line order. */
  readonly settings: readonly (readonly [key: string, value: string])[];
}

/** Captures the key and any value of a flag such as `--Api:Route=v1`. The setting `AllowedHosts` has no section. */
const SETTING_FLAG = /^--([^=:]+:[^=]*|AllowedHosts)(?:=(.*))?$/s;

/** Alternative flag spellings that json-server accepts. */
export const FLAG_ALIASES: ReadonlyMap<string, string> = new Map([
  ['--ro', '--read-only'],
  ['--readOnly', '--read-only'],
  ['--nc', '--no-cors'],
  ['--noCors', '--no-cors'],
  ['--ng', '--no-gzip'],
  ['--noGzip', '--no-gzip'],
  ['--fks', '--foreignKeySuffix'],
  ['--foreign-key-suffix', '--foreignKeySuffix'],
]);

const SETTINGS_HELP = 'Any setting is a flag too: --Api:UpsertOnPut=true';
const ALIAS_HELP =
  'This is nest-fake-server with --compat json-server: the port is 3000, and the static folder is public.\n' +
  'Middleware turns on --rest-only, unless --Api:RestOnly=false is given.';

function collectValues(value: string, previous: string[] = []): string[] {
  return [...previous, value];
}

function collectCounts(value: string, previous: Flags['generate']): Flags['generate'] {
  const entries = value.split(',').map((part) => {
    const [, name, count] = /^\s*(.+?)\s*=\s*(\d+)\s*$/.exec(part) ?? [];
    if (name !== undefined && count !== undefined) return [name, count] as const;
    throw new StartError(`--generate takes names with counts, as in users=200,orders=1000, not ${quote(part)}.`);
  });
  return { ...previous, ...Object.fromEntries(entries) };
}

function defineCommand({ isAlias }: CommandOptions): Command {
  return new Command(isAlias ? 'json-server' : 'fake-server')
    .description('Serves a JSON file as a whole backend: REST, GraphQL, jobs and live events.')
    .usage('[source...] [options]')
    .argument('[source...]', 'JSON, CSV, YAML or NDJSON files, folders, modules or URLs (default: datastore.json)')
    .optionsGroup('Data:')
    .option('--file <file>', 'a source, as above', collectValues)
    .option('--store <url>', 'keep the data in PostgreSQL instead')
    .option('--seed <source>', 'the data to start with while the store is empty')
    .option('--generate <counts>', 'top collections up, as in users=200,orders=1000', collectCounts)
    .option('--in-memory', 'writes leave the source untouched')
    .option('--read-only', 'every write is refused')
    .option('--encoding <label>', 'for files that are not UTF-8 or UTF-16')
    .option('-i, --id <field>', 'the id field (default: id)')
    .option('--foreignKeySuffix <suffix>', 'as in postId (default: Id)')
    .addOption(new Option('--print <kind>', 'describe the data, and exit').choices(PRINT_KINDS))
    .optionsGroup('Server:')
    .option('-p, --port <port>', '0 picks a free one (default: 57602)')
    .option('-H, --host <host>', '* for all interfaces (default: localhost)')
    .option('--urls <urls>', 'whole addresses, separated by ";"')
    .option('--cert <file>', 'the PEM certificate of an https address')
    .option('--key <file>', 'its PEM key')
    .option('--serve <folder>', 'a single-page app to serve (default: wwwroot)')
    .option('--static <folder>', 'static files with no fallback page; repeatable', collectValues)
    .option('-s <folder>', '--serve, or in a json-server dialect --static', collectValues)
    .option('--accounts', 'clients can register and log in')
    .option('--oidc', 'users can log in by OpenID Connect')
    .option('-d, --delay <ms>', 'every data request waits this long')
    .option('--no-cors', 'no CORS headers')
    .option('--no-gzip', 'no compression')
    .optionsGroup('Beyond CRUD:')
    .option('--mocks <file>', 'mock routes: JSON, JavaScript or a HAR file')
    .option('--injectors <file>', 'fields to add to the mock routes that match')
    .option('--proxy <url>', 'forward whatever nothing else answers')
    .option('--record <file>', "save the proxy's exchanges as mock routes")
    .option('--openapi <file>', 'serve an OpenAPI contract')
    .optionsGroup('As in json-server:')
    .option('--compat <dialect>', 'speak json-server (0.17), json-server-1, spring, django or laravel')
    .option('-r, --routes <file>', 'rewrites and access rules')
    .option('-m, --middlewares <files...>', 'Express middleware')
    .option('-w, --watch', 'reload those and a JavaScript source on change')
    .option('--rest-only', 'turn off the routes that json-server lacks')
    .option('-S, --snapshots <folder>', 'where typing s and Enter saves the data')
    .optionsGroup('Settings:')
    .option('-c, --config <file>', 'the settings file (default: appsettings.json)')
    .option('--init', 'write an appsettings.json, and exit')
    .option('-q, --quiet', 'print only warnings and errors')
    .optionsGroup('Help:')
    .version(VERSION, '-v, --version', 'print the version')
    .helpOption('-h, --help', 'print this help')
    .addHelpText('after', `\n${SETTINGS_HELP}${isAlias ? `\n\n${ALIAS_HELP}` : ''}`)
    .exitOverride()
    .configureOutput({ outputError: () => {} });
}

/**
 * Converts json-server's other spellings of a flag: `--ro` becomes `--read-only`, and `--watch=true` becomes `--watch`.
 * Returns an empty list for a flag that is turned off, such as `--watch=false` or `--no-watch`.
 */
function normalizeFlag(argument: string): string[] {
  const canonical = argument.replace(/^[^=]*/, (flag) => FLAG_ALIASES.get(flag) ?? flag);
  const [, flag, value] = /^(--(?:watch|quiet|read-only|no-cors|no-gzip))=(true|false)$/.exec(canonical) ?? [];
  return value === 'false' || /^--no-(?:watch|quiet)$/.test(canonical) ? [] : [flag ?? canonical];
}

/** Extracts the `--Section:Key=value` flags. Commander cannot parse them, as their names are not known in advance. */
function splitSettings(argv: readonly string[]): { settings: Arguments['settings']; otherArguments: string[] } {
  const settings: [string, string][] = [];
  const otherArguments: string[] = [];
  const remaining = argv.values();
  for (const argument of remaining) {
    const [, key, attachedValue] = SETTING_FLAG.exec(argument) ?? [];
    if (key === undefined) {
      otherArguments.push(...normalizeFlag(argument));
      continue;
    }
    // Without `=`, the value is the next argument, which the loop then skips.
    const value = attachedValue ?? remaining.next().value;
    if (value === undefined || (attachedValue === undefined && value.startsWith('--'))) {
      throw new StartError(`--${key} needs a value, as in --${key}=true.`);
    }
    settings.push([key, value]);
  }
  return { settings, otherArguments };
}

/** Returns undefined if `--help` or `--version` was given and its output has been printed. */
export function parseArguments(
  argv: readonly string[],
  options: CommandOptions = { isAlias: false },
): Arguments | undefined {
  const { settings, otherArguments } = splitSettings(argv);
  const command = defineCommand(options);
  try {
    command.parse(otherArguments, { from: 'user' });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode === 0) return undefined;
    // Commander quotes a mistyped flag with its value, as in `--stor=postgres://...`. Remove a value that is a URL,
    // because it may hold a password.
    const cause = error.message
      .replace(/^error: /, '')
      .replace(/=\w+:\/\/.*'/, "'")
      .replaceAll('\n', ' ');
    throw new StartError(`${cause}. See ${command.name()} --help.`);
  }
  const { cors, gzip, ...otherFlags } = command.opts<Flags & { cors: boolean; gzip: boolean }>();
  const flags = { ...otherFlags, ...(!cors && { noCors: true }), ...(!gzip && { noGzip: true }) };
  return { ...flags, ...options, sources: [...command.args, ...(flags.file ?? [])], settings };
}
