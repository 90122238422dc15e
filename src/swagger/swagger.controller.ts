import { Controller, Get, Inject, type OnModuleDestroy, Req, Res } from '@nestjs/common';
import type { Request, Response } from 'express';
import { Problem } from '../core/errors.js';
import type { Json } from '../core/json/value.js';
import { THE_SERVER } from '../data/caller.js';
import { Door } from '../data/door.js';
import { Gate, headerCredentials } from '../http/gate.js';
import { OnFirstUse } from '../http/on-first-use.js';
import { Content, Reply } from '../http/reply.js';
import { compress } from '../http/send.js';
import { WithTraits } from '../http/traits.js';
import { ANY_PATH, mountPathOf, originOf } from '../http/url.js';
import { SETTINGS, type Settings } from '../settings/settings.js';
import type { DocumentSource } from './document.js';
import type { SwaggerApp } from './swagger-app.js';

/** Open to all. Only a caller who may read the data gets its values as examples. */
@Controller()
@WithTraits({ isOpen: true })
export class SwaggerController implements OnModuleDestroy {
  readonly #app: OnFirstUse<SwaggerApp>;

  constructor(
    private readonly door: Door,
    private readonly gate: Gate,
    @Inject(SETTINGS) settings: Settings,
  ) {
    this.#app = new OnFirstUse(async () =>
      (await import('./swagger-app.js')).startSwagger(settings, (req) => this.#sourceFor(req)),
    );
  }

  @Get('v1/swagger.json')
  async document(@Req() req: Request): Promise<Reply> {
    const document = await (await this.#app.get()).documentFor(req);
    return new Reply(200, new Content(document as unknown as Json, 'document'), { 'Cache-Control': 'no-store' });
  }

  @Get(ANY_PATH)
  async page(@Req() req: Request, @Res() res: Response): Promise<void> {
    const app = await this.#app.get();
    compress(req, res, () => app.request(req, res));
  }

  onModuleDestroy(): Promise<void> {
    return this.#app.close();
  }

  async #sourceFor(req: Request): Promise<DocumentSource> {
    const pass = await this.gate
      .admit(headerCredentials(req))
      .catch((error: unknown) => (error instanceof Problem ? undefined : Promise.reject(error)));
    const reader = await this.door.read(pass?.caller ?? THE_SERVER);
    return { url: originOf(req) + mountPathOf(req), catalog: reader.catalog, examples: pass && reader };
  }
}
