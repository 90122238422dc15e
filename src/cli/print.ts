import { ModuleRef } from '@nestjs/core';
import { parseAddresses, toLocalUrl } from '../bootstrap/addresses.js';
import { type Application, createApplication } from '../bootstrap/application.js';
import { prettyPrint } from '../core/json/layout.js';
import type { Json } from '../core/json/value.js';
import { generateTypeScript } from '../core/shape/typescript.js';
import { SERVER_CALLER } from '../data/caller.js';
import { DataService } from '../data/data.service.js';
import { SourceService } from '../data/source.service.js';
import { printGraphqlSchema } from '../modules/graphql/graphql.module.js';
import type { Arguments, PrintKind } from './arguments.js';
import { loadCliConfig } from './cli-config.js';

async function describeAsOpenApi({ get }: Application, url: string): Promise<string> {
  const { OpenApiService } = await import('../modules/swagger/openapi.service.js');
  const document = await (await get(ModuleRef).create(OpenApiService)).buildDocument(url, SERVER_CALLER);
  return `${prettyPrint(document as unknown as Json)}\n`;
}

/** Implements `--print`. It takes no file lock, so it works while a server is running on the same file. */
export async function printDescription(kind: PrintKind, cliArgs: Arguments, env: NodeJS.ProcessEnv): Promise<void> {
  const { args, serverConfig } = await loadCliConfig(cliArgs, env);
  const application = await createApplication({ ...serverConfig, data: { ...serverConfig.data, inMemory: true } });
  try {
    const { names, catalog } = await application.get(DataService).read(SERVER_CALLER);
    if (names.length === 0)
      serverConfig.onWarning(`${application.get(SourceService).source.label} is missing or empty.`);
    const printers: Record<PrintKind, () => Promise<string>> = {
      types: async () => generateTypeScript(catalog.resources),
      graphql: () => printGraphqlSchema(catalog),
      openapi: () => describeAsOpenApi(application, toLocalUrl(parseAddresses(serverConfig.settings.Urls, args)[0]!)),
    };
    // Write errors are ignored, because a reader such as `head` may close the pipe early.
    process.stdout.on('error', () => {}).write(await printers[kind]());
  } finally {
    await application.close();
  }
}
