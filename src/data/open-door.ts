import { messageOf, quote, StartError } from '../core/errors.js';
import { encodingNamed } from '../core/json/decode.js';
import { Store } from '../core/store/store.js';
import { conventionsOf, type Settings } from '../settings/settings.js';
import { openSource, type SourceChoice } from '../storage/open-source.js';
import type { Source } from '../storage/source.js';
import { Door } from './door.js';

export interface DataOptions extends SourceChoice {
  readonly inMemory?: boolean | undefined;
  readonly encoding?: string | undefined;
}

export interface OpenData {
  readonly door: Door;
  readonly source: Pick<Source, 'label' | 'files' | 'stateFolder'>;
}

export interface Surroundings {
  readonly warn: (message: string) => void;
  readonly isSettingsFile: (path: string) => boolean;
}

export async function openDoor(
  options: DataOptions,
  settings: Settings,
  { warn, isSettingsFile }: Surroundings,
): Promise<OpenData> {
  const { encoding } = options;
  if (encoding !== undefined && !encodingNamed(encoding)) {
    throw new StartError(`Unknown encoding ${quote(encoding)}. Use a label such as windows-1252, latin2 or shift_jis.`);
  }
  const { Limits } = settings;
  const conventions = conventionsOf(settings);
  const source = await openSource(options, {
    conventions,
    encoding,
    maxDepth: Limits.Depth,
    maxFileBytes: Limits.FileBytes,
    fetchTimeoutMs: Limits.FetchMs,
    savesWrites: !options.inMemory && !settings.Api.ReadOnly,
    isOtherFile: isSettingsFile,
    warn,
  });
  const store = new Store(source, {
    conventions,
    limits: { maxDepth: Limits.Depth, maxGrowthBytes: Limits.PatchGrowthBytes, regexMs: Limits.RegexMs },
    onFault: (fault) =>
      warn(
        fault ? `${messageOf(fault)} The last good data is still being served.` : `${source.label} can be read again.`,
      ),
  });
  return { door: new Door(store, settings), source };
}
