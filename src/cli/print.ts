import { prettyPrint } from '../core/json/layout.js';
import type { Json } from '../core/json/value.js';
import { generateTypeScript } from '../core/shape/typescript.js';
import type { Reader } from '../core/store/reader.js';
import { SERVER_CALLER } from '../data/caller.js';
import { printGraphqlSchema } from '../modules/graphql/graphql.module.js';
import { parseAddresses, toLocalUrl } from '../bootstrap/addresses.js';
import { type Application, createApplication } from '../bootstrap/application.js';
import type { Settings } from '../settings/settings.js';
import type { Arguments, PrintKind } from './arguments.js';
import { loadCliConfig } from './setup.js';

interface PrintContext {
  readonly reader: Reader;
  readonly contract: Application['contract'];
  readonly dynamicRoutes: Application['dynamicRoutes'];
}

const PRINTERS: Record<PrintKind, (context: PrintContext, settings: Settings, args: Arguments) => Promise<string>> = {
  types: async ({ reader }) => generateTypeScript(reader.catalog.resources),
  graphql: ({ reader }) => printGraphqlSchema(reader.catalog),
  async openapi({ dynamicRoutes, ...context }, settings, args) {
    const { buildOpenApiDocument } = await import('../modules/swagger/document.js');
    const url = toLocalUrl(parseAddresses(settings.Urls, args)[0]!);
    const document = buildOpenApiDocument(
      { url, mocks: await dynamicRoutes.listMocks({}), mayCallMocks: true, ...context },
      settings,
    );
    return `${prettyPrint(document as unknown as Json)}\n`;
  },
};

/** Implements `--print`. It takes no file lock, so it works while a server is running on the same file. */
export async function printDescription(kind: PrintKind, given: Arguments, env: NodeJS.ProcessEnv): Promise<void> {
  const { args, serverConfig } = await loadCliConfig(given, env);
  const application = await createApplication({ ...serverConfig, data: { ...serverConfig.data, inMemory: true } });
  try {
    const reader = await application.services.dataService.read(SERVER_CALLER);
    if (reader.names.length === 0) serverConfig.onWarning(`${application.source.label} is missing or empty.`);
    const { contract, dynamicRoutes } = application;
    process.stdout
      .on('error', () => {})
      .write(await PRINTERS[kind]({ reader, contract, dynamicRoutes }, serverConfig.settings, args));
  } finally {
    await application.close();
  }
}
