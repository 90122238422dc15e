import { pretty } from '../core/json/layout.js';
import type { Json } from '../core/json/value.js';
import { typeScriptOf } from '../core/shape/typescript.js';
import type { Reader } from '../core/store/reader.js';
import { SERVER_CALLER } from '../data/caller.js';
import { graphqlSchemaOf } from '../modules/graphql/graphql.module.js';
import { parseAddresses, urlOf } from '../bootstrap/addresses.js';
import { type Application, createApplication } from '../bootstrap/application.js';
import type { Settings } from '../settings/settings.js';
import type { Arguments, Printable } from './arguments.js';
import { setupOf } from './setup.js';

interface Subject {
  readonly reader: Reader;
  readonly contract: Application['contract'];
  readonly dynamicRoutes: Application['dynamicRoutes'];
}

const PRINTERS: Record<Printable, (subject: Subject, settings: Settings, args: Arguments) => Promise<string>> = {
  types: async ({ reader }) => typeScriptOf(reader.catalog.resources),
  graphql: ({ reader }) => graphqlSchemaOf(reader.catalog),
  async openapi({ dynamicRoutes, ...subject }, settings, args) {
    const { documentOf } = await import('../modules/swagger/document.js');
    const url = urlOf(parseAddresses(settings.Urls, args)[0]!);
    const document = documentOf(
      { url, mocks: await dynamicRoutes.listMocks({}), mayCallMocks: true, ...subject },
      settings,
    );
    return `${pretty(document as unknown as Json)}\n`;
  },
};

/** Implements `--print`. It takes no file lock, so it works while a server is running on the same file. */
export async function printDescription(kind: Printable, given: Arguments, env: NodeJS.ProcessEnv): Promise<void> {
  const { args, serverConfig } = await setupOf(given, env);
  const application = await createApplication({ ...serverConfig, data: { ...serverConfig.data, inMemory: true } });
  try {
    const reader = await application.dataService.read(SERVER_CALLER);
    if (reader.names.length === 0) serverConfig.onWarning(`${application.source.label} is missing or empty.`);
    const { contract, dynamicRoutes } = application;
    process.stdout
      .on('error', () => {})
      .write(await PRINTERS[kind]({ reader, contract, dynamicRoutes }, serverConfig.settings, args));
  } finally {
    await application.close();
  }
}
