import { Controller, Get, Inject, type OnModuleDestroy, Req, Res } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import type { OpenAPIObject } from '@nestjs/swagger';
import type { Request, Response } from 'express';
import type { Json } from '../../core/json/value.js';
import { Lazy } from '../../core/lazy.js';
import { Authenticator, readHeaderCredentials } from '../../http/authenticator.js';
import { Public } from '../../http/decorators/route.decorators.js';
import { compress } from '../../http/reply/compression.js';
import { createUncachedReply } from '../../http/reply/reply.js';
import { send } from '../../http/reply/send.js';
import { getCaller } from '../../http/request-caller.js';
import { ANY_PATH, getMountPath, getRequestOrigin } from '../../http/url.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';

/** Serves Swagger UI and the OpenAPI document. Both are loaded on first use. */
@Controller()
@Public()
export class SwaggerController implements OnModuleDestroy {
  readonly #openApiService = new Lazy(async () =>
    this.moduleRef.create((await import('./openapi.service.js')).OpenApiService),
  );
  readonly #uiApp = new Lazy(async () =>
    (await import('./swagger-ui.js')).createSwaggerUiApp(this.settings, (req) => this.#buildDocument(req)),
  );

  constructor(
    private readonly authenticator: Authenticator,
    private readonly moduleRef: ModuleRef,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  /** The handler sends the response itself, so that no custom response can replace the document. */
  @Get('v1/swagger.json')
  async document(@Req() req: Request, @Res() res: Response): Promise<void> {
    send(res, createUncachedReply((await this.#buildDocument(req)) as unknown as Json, 'document'));
  }

  /** Passes the request to the child Nest application that serves Swagger UI, and compresses its response. */
  @Get(ANY_PATH)
  async page(@Req() req: Request, @Res() res: Response): Promise<void> {
    const uiApp = (await this.#uiApp.get()).getHttpAdapter().getInstance();
    compress(req, res, () => void uiApp(req, res));
  }

  async onModuleDestroy(): Promise<void> {
    await (await this.#uiApp.getIfStarted())?.close();
  }

  async #buildDocument(req: Request): Promise<OpenAPIObject> {
    // `AuthGuard` does not identify the caller on a `@Public()` route. The document needs the caller, because its
    // examples show only the stored values that the caller may read.
    const { caller } = await this.authenticator.identify(readHeaderCredentials(req.headers, getCaller(req)));
    return (await this.#openApiService.get()).buildDocument(getRequestOrigin(req) + getMountPath(req), caller);
  }
}
