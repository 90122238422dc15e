import { Module } from '@nestjs/common';
import type { SchemaCatalog } from '../../core/store/catalog.js';
import { NotificationsModule } from '../notifications/notifications.module.js';
import { GraphqlController } from './graphql.controller.js';
import { GraphqlLoaderService } from './graphql-loader.service.js';
import { PlaygroundController } from './playground.controller.js';

export async function printGraphqlSchema(catalog: SchemaCatalog): Promise<string> {
  return (await import('./print-schema.js')).printCatalogSchema(catalog);
}

/** Registers only the routes. The code that needs the `graphql` package loads on first use. */
@Module({
  imports: [NotificationsModule],
  controllers: [PlaygroundController, GraphqlController],
  providers: [GraphqlLoaderService],
})
export class GraphqlModule {}
