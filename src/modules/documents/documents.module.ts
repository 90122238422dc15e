import { existsSync } from 'node:fs';
import { All, Controller, type DynamicModule, Module, Req, type Type } from '@nestjs/common';
import type { Request } from 'express';
import { StartError } from '../../core/errors.js';
import type { Reply } from '../../http/reply/reply.js';
import { SetRouteMetadata } from '../../http/route-metadata.js';
import { ANY_PATH } from '../../http/url.js';
import type { Settings } from '../../settings/settings.js';
import { DocumentsService } from './documents.service.js';
import type { DocumentRoute } from './presentation.js';

function createController(route: DocumentRoute): Type {
  const pages = Object.values(route.Html ?? {});
  if (route.Html && pages.length !== 1)
    throw new StartError(`Documents: the Html of ${route.Route} needs either Static or Template.`);
  if (pages[0] !== undefined && !existsSync(pages[0]))
    throw new StartError(`Documents: the page ${pages[0]} does not exist.`);

  @Controller(route.Route)
  @SetRouteMetadata({
    isData: true,
    isSimulated: true,
    followsAccessRules: true,
    hasOwnContentTypes: route.Html !== undefined,
  })
  class DocumentsController {
    constructor(private readonly documents: DocumentsService) {}

    @All(ANY_PATH)
    handle(@Req() req: Request): Promise<Reply> {
      return this.documents.handle(req, route);
    }
  }
  return DocumentsController;
}

@Module({})
export class DocumentsModule {
  static for({ Documents: routes }: Settings): DynamicModule {
    // One route may be nested under another, so the longest route is registered first.
    const controllers = routes.toSorted((a, b) => b.Route.length - a.Route.length).map(createController);
    return { module: DocumentsModule, controllers, providers: [DocumentsService] };
  }
}
