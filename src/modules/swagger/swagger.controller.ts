import { Controller, Get, Inject, type OnModuleDestroy, Optional, Req, Res } from '@nestjs/common';
import type { Request, Response } from 'express';
import type { Json } from '../../core/json/value.js';
import { Door } from '../../data/door.js';
import { Gate, headerCredentials } from '../../http/gate.js';
import { OnFirstUse } from '../../http/on-first-use.js';
import { Detours } from '../../http/routing/detours.js';
import { PublishedContract } from '../../http/routing/published-contract.js';
import { uncached } from '../../http/reply/reply.js';
import { compress } from '../../http/reply/compression.js';
import { send } from '../../http/reply/send.js';
import { WithTraits } from '../../http/traits.js';
import { ANY_PATH, mountPathOf, originOf } from '../../http/url.js';
import { SETTINGS, type Settings } from '../../settings/settings.js';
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
    private readonly detours: Detours,
    @Inject(SETTINGS) settings: Settings,
    @Optional() private readonly contract?: PublishedContract,
  ) {
    this.#app = new OnFirstUse(async () =>
      (await import('./swagger-app.js')).startSwagger(settings, (req) => this.#sourceFor(req)),
    );
  }

  /** Sent here, so that no custom response can turn it into something else. */
  @Get('v1/swagger.json')
  async document(@Req() req: Request, @Res() res: Response): Promise<void> {
    const document = await (await this.#app.get()).documentFor(req);
    send(res, uncached(document as unknown as Json, 'document'));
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
    const { caller } = await this.gate.identify(headerCredentials(req));
    const mocks = await this.detours.listMocks(caller);
    const reader = await this.door.glimpse(caller);
    return {
      url: originOf(req) + mountPathOf(req),
      reader,
      mocks,
      mayCallMocks: this.door.hasCredentials(caller),
      contract: this.contract,
    };
  }
}
