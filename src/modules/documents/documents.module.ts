import { existsSync } from 'node:fs';
import { All, Controller, Module, type Type } from '@nestjs/common';
import { StartError } from '../../core/errors.js';
import { PlainReq } from '../../http/decorators/param.decorators.js';
import { DataRoute, FollowsAccessRules, Simulated } from '../../http/decorators/route.decorators.js';
import type { PlainRequest } from '../../http/plain-request.js';
import type { Reply } from '../../http/reply/reply.js';
import { ANY_PATH } from '../../http/url.js';
import type { Settings } from '../../settings/settings.js';
import { type DocumentOptions, DocumentsService } from './documents.service.js';

/**
 * Creates the module for one entry of the `Documents` setting. Each entry needs its own controller class, since the
 * options of `@DataRoute()` depend on the entry.
 */
export function createDocumentsModule(route: Settings['Documents'][number]): Type {
  const [page, ...otherPages] = Object.values(route.Html ?? {});
  if (route.Html && (page === undefined || otherPages.length > 0))
    throw new StartError(`Documents: the Html of ${route.Route} needs either Static or Template.`);
  if (page !== undefined && !existsSync(page)) throw new StartError(`Documents: the page ${page} does not exist.`);
  const options: DocumentOptions = {
    isStructured: route.Structured,
    page: page === undefined ? undefined : { file: page, isTemplate: route.Html?.Template !== undefined },
  };

  @Controller()
  @DataRoute({ hasOwnContentTypes: route.Html !== undefined })
  @FollowsAccessRules()
  @Simulated()
  class DocumentsController {
    constructor(private readonly documents: DocumentsService) {}

    @All(ANY_PATH)
    handle(@PlainReq() request: PlainRequest): Promise<Reply> {
      return this.documents.handle(request, options);
    }
  }

  @Module({ controllers: [DocumentsController], providers: [DocumentsService] })
  class DocumentsModule {}

  return DocumentsModule;
}
