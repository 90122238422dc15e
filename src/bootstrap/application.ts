import type { INestApplication, Type } from '@nestjs/common';
import { ModulesContainer, NestFactory } from '@nestjs/core';
import express, { type Express } from 'express';
import { AppModule } from '../app.module.js';
import { CleanupStack } from '../core/cleanup-stack.js';
import { DataService } from '../data/data.service.js';
import { GenerateService } from '../data/generate/generate.service.js';
import { describeUnknownResources } from '../data/unknown-resources.js';
import { Connections } from '../http/connections.js';
import { rejectUnsupportedDecorators } from '../http/decorators/param.decorators.js';
import { Log } from '../http/logging/log.js';
import { NEST_APP_OPTIONS, NestAppHost } from '../http/nest-apps.js';
import { LIMITS_SETTING } from '../http/plain-request.js';
import { COMPRESSES_LOCALLY_SETTING } from '../http/reply/compression.js';
import { ReplyAdapter } from '../http/reply/reply-adapter.js';
import { getDialect } from '../settings/settings.js';
import type { ServerConfig } from './config.js';
import { ConfigModule } from './config.module.js';
import { useRequestPipeline } from './pipeline.js';
import { withContract } from './with-contract.js';

/** A server that does not listen yet. */
export interface Application {
  readonly express: Express;
  /** Returns a provider of any module. */
  get<T>(this: void, provider: Type<T> | (abstract new (...args: never[]) => T)): T;
  close(this: void): Promise<void>;
}

function validateControllerDecorators(app: INestApplication): void {
  for (const { controllers } of app.get(ModulesContainer).values())
    for (const { metatype } of controllers.values()) rejectUnsupportedDecorators(metatype as Type);
}

export async function createApplication(baseConfig: ServerConfig): Promise<Application> {
  const { config, contractModules } = await withContract(baseConfig);
  // Nest runs no lifecycle hook if a provider fails to start. This stack releases the file locks even then.
  const cleanup = new CleanupStack();
  try {
    const rootModule = await AppModule.forRoot(config.settings, [
      ConfigModule.forRoot(config, cleanup),
      ...contractModules,
    ]);
    const server = express()
      .disable('x-powered-by')
      .disable('etag')
      .set('query parser', false)
      .set(LIMITS_SETTING, config.settings.Limits)
      .set(
        COMPRESSES_LOCALLY_SETTING,
        config.settings.Compression.OnLoopback ?? getDialect(config.settings).compressesOnLoopback,
      );
    const app = await NestFactory.create(rootModule, new ReplyAdapter(server), NEST_APP_OPTIONS);
    // Nest cannot inject the application itself, which `OpenApiService` needs to describe the controllers' routes.
    app.get(NestAppHost).app = app;
    cleanup.add(() => {
      app.get(Connections).stop();
      return app.close();
    });
    validateControllerDecorators(app);
    useRequestPipeline(app);
    await app.get(GenerateService).generateAtStart();
    const { names } = app.get(DataService).getReaderWithoutAccessRules();
    // `baseConfig` has only the user's own settings, without the id fields that the contract adds.
    for (const warning of describeUnknownResources(baseConfig.settings, names)) app.get(Log).warn(warning);
    await app.init();
    return { express: server, get: (provider) => app.get(provider), close: () => cleanup.run() };
  } catch (error) {
    await cleanup.run();
    throw error;
  }
}
