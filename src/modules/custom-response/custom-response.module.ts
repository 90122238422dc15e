import { Global, Module } from '@nestjs/common';
import { ReplyRewriter } from '../../http/reply/reply.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';
import { CustomResponseInterceptor } from './custom-response.interceptor.js';
import { ScriptRewriter } from './script-rewriter.js';
import { loadScript } from './scripts.js';

@Global()
@Module({
  providers: [
    {
      provide: ReplyRewriter,
      inject: [SETTINGS],
      useFactory: async (settings: Settings): Promise<ReplyRewriter> =>
        new ScriptRewriter(await Promise.all(settings.CustomResponse.Scripts.map(loadScript)), settings),
    },
    CustomResponseInterceptor,
  ],
  exports: [ReplyRewriter],
})
export class CustomResponseModule {}
