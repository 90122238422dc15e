import { Command, CommanderError } from 'commander';
import { StartError } from '../core/errors.js';
import { VERSION } from '../core/version.js';

export interface Flags {
  readonly file?: string[];
  readonly seed?: string;
  readonly inMemory?: boolean;
  readonly readOnly?: boolean;
  readonly encoding?: string;
  readonly urls?: string;
  readonly port?: string;
  readonly host?: string;
  readonly cert?: string;
  readonly key?: string;
  readonly serve?: string;
  readonly config?: string;
  readonly delay?: string;
  readonly quiet?: boolean;
  readonly init?: boolean;
}

export interface Arguments extends Flags {
  readonly sources: readonly string[];
  /** `--Section:Key=value`, in the order given. */
  readonly settings: readonly (readonly [key: string, value: string])[];
}

const SETTING_FLAG = /^--([^=:]+:[^=]*)(?:=(.*))?$/s;

function defineCommand(): Command {
  return new Command('fake-server')
    .description('Serves a JSON file as a whole backend: REST, GraphQL, jobs and live events.')
    .usage('[source...] [options]')
    .argument('[source...]', 'JSON files, folders, JavaScript modules or URLs (default: datastore.json)')
    .optionsGroup('Data:')
    .option('--file <file>', 'a source, as above', (file: string, files?: string[]) => [...(files ?? []), file])
    .option('--seed <source>', 'the data to start with while the store is empty')
    .option('--in-memory', 'writes leave the source untouched')
    .option('--read-only', 'every write is refused')
    .option('--encoding <label>', 'for files that are not UTF-8 or UTF-16')
    .optionsGroup('Server:')
    .option('-p, --port <port>', '0 picks a free one (default: 57602)')
    .option('-H, --host <host>', '* for all interfaces (default: localhost)')
    .option('--urls <urls>', 'whole addresses, separated by ";"')
    .option('--cert <file>', 'the PEM certificate of an https address')
    .option('--key <file>', 'its PEM key')
    .option('-s, --serve <folder>', 'static files (default: wwwroot)')
    .option('-d, --delay <ms>', 'every data request waits this long')
    .optionsGroup('Settings:')
    .option('-c, --config <file>', 'the settings file (default: appsettings.json)')
    .option('--init', 'write an appsettings.json, and exit')
    .option('-q, --quiet', 'print only warnings and errors')
    .optionsGroup('Help:')
    .version(VERSION, '-v, --version', 'print the version')
    .helpOption('-h, --help', 'print this help')
    .addHelpText('after', '\nAny setting is a flag too: --Api:UpsertOnPut=true')
    .exitOverride()
    .configureOutput({ outputError: () => {} });
}

/** Their names are not known in advance, so they are taken out before the other flags are parsed. */
function splitSettings(argv: readonly string[]): { settings: Arguments['settings']; others: string[] } {
  const settings: [string, string][] = [];
  const others: string[] = [];
  for (let index = 0; index < argv.length; index++) {
    const [, key, attached] = SETTING_FLAG.exec(argv[index]!) ?? [];
    if (key === undefined) {
      others.push(argv[index]!);
      continue;
    }
    const value = attached ?? argv[++index];
    if (value === undefined || (attached === undefined && value.startsWith('--'))) {
      throw new StartError(`--${key} needs a value, as in --${key}=true.`);
    }
    settings.push([key, value]);
  }
  return { settings, others };
}

/** Undefined once `--help` or `--version` has been answered. */
export function parseArguments(argv: readonly string[]): Arguments | undefined {
  const { settings, others } = splitSettings(argv);
  const command = defineCommand();
  try {
    command.parse(others, { from: 'user' });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode === 0) return undefined;
    throw new StartError(`${error.message.replace(/^error: /, '').replaceAll('\n', ' ')}. See fake-server --help.`);
  }
  const flags = command.opts<Flags>();
  return { ...flags, sources: [...command.args, ...(flags.file ?? [])], settings };
}
