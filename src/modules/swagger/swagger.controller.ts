import { Controller, Get, Inject, type OnModuleDestroy, Optional, Req, Res } from '@nestjs/common';
import type { Request, Response } from 'express';
import type { Json } from '../../core/json/value.js';
import { DataService } from '../../data/data.service.js';
import { AccessRules } from '../../data/access-rules.js';
import { Authenticator, readHeaderCredentials } from '../../http/authenticator.js';
import { Lazy } from '../../http/lazy.js';
import { DynamicRoutes } from '../../http/routing/dynamic-routes.js';
import { PublishedContract } from '../../http/routing/published-contract.js';
import { uncachedReply } from '../../http/reply/reply.js';
import { compress } from '../../http/reply/compression.js';
import { send } from '../../http/reply/send.js';
import { SetRouteMetadata } from '../../http/route-metadata.js';
import { ANY_PATH, getMountPath, getRequestOrigin } from '../../http/url.js';
import { SETTINGS, type Settings } from '../../settings/settings.js';
import type { DocumentSource } from './document.js';
import type { SwaggerApp } from './swagger-app.js';

/** These routes need no credentials. Stored values appear as examples only if the caller may read them. */
@Controller()
@SetRouteMetadata({ skipsAuthGuard: true })
export class SwaggerController implements OnModuleDestroy {
  readonly #app: Lazy<SwaggerApp>;

  constructor(
    private readonly dataService: DataService,
    private readonly accessRules: AccessRules,
    private readonly authenticator: Authenticator,
    private readonly dynamicRoutes: DynamicRoutes,
    @Inject(SETTINGS) settings: Settings,
    @Optional() private readonly contract?: PublishedContract,
  ) {
    this.#app = new Lazy(async () =>
      (await import('./swagger-app.js')).startSwagger(settings, (req) => this.#getDocumentSource(req)),
    );
  }

  /** The handler sends the response itself, so that no custom response can replace the document. */
  @Get('v1/swagger.json')
  async document(@Req() req: Request, @Res() res: Response): Promise<void> {
    const document = await (await this.#app.get()).documentFor(req);
    send(res, uncachedReply(document as unknown as Json, 'document'));
  }

  @Get(ANY_PATH)
  async page(@Req() req: Request, @Res() res: Response): Promise<void> {
    const app = await this.#app.get();
    compress(req, res, () => app.request(req, res));
  }

  onModuleDestroy(): Promise<void> {
    return this.#app.close();
  }

  async #getDocumentSource(req: Request): Promise<DocumentSource> {
    const { caller } = await this.authenticator.identify(readHeaderCredentials(req));
    const mocks = await this.dynamicRoutes.listMocks(caller);
    const reader = await this.dataService.readAllowingAnonymous(caller);
    return {
      url: getRequestOrigin(req) + getMountPath(req),
      reader,
      mocks,
      mayCallMocks: this.accessRules.hasCredentials(caller),
      contract: this.contract,
    };
  }
}
