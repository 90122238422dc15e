import { pretty } from '../core/json/layout.js';
import type { Json } from '../core/json/value.js';
import { typeScriptOf } from '../core/shape/typescript.js';
import type { Reader } from '../core/store/reader.js';
import { THE_SERVER } from '../data/caller.js';
import { graphqlSchemaOf } from '../modules/graphql/graphql.module.js';
import { parseAddresses, urlOf } from '../bootstrap/addresses.js';
import { type Application, createApplication } from '../bootstrap/application.js';
import type { Settings } from '../settings/settings.js';
import type { Arguments, Printable } from './arguments.js';
import { setupOf } from './setup.js';

interface Subject {
  readonly reader: Reader;
  readonly contract: Application['contract'];
  readonly detours: Application['detours'];
}

const PRINTERS: Record<Printable, (subject: Subject, settings: Settings, args: Arguments) => Promise<string>> = {
  types: async ({ reader }) => typeScriptOf(reader.catalog.resources),
  graphql: ({ reader }) => graphqlSchemaOf(reader.catalog),
  async openapi({ detours, ...subject }, settings, args) {
    const { documentOf } = await import('../modules/swagger/document.js');
    const url = urlOf(parseAddresses(settings.Urls, args)[0]!);
    const document = documentOf({ url, mocks: await detours.listMocks({}), mayCallMocks: true, ...subject }, settings);
    return `${pretty(document as unknown as Json)}\n`;
  },
};

/** Describes the data on standard output. It takes no lock, so a server may be running on the same file. */
export async function printDescription(kind: Printable, given: Arguments, env: NodeJS.ProcessEnv): Promise<void> {
  const { args, blueprint } = await setupOf(given, env);
  const application = await createApplication({ ...blueprint, data: { ...blueprint.data, inMemory: true } });
  try {
    const reader = await application.door.read(THE_SERVER);
    if (reader.names.length === 0) blueprint.onWarning(`${application.source.label} is missing or empty.`);
    const { contract, detours } = application;
    process.stdout
      .on('error', () => {})
      .write(await PRINTERS[kind]({ reader, contract, detours }, blueprint.settings, args));
  } finally {
    await application.close();
  }
}
