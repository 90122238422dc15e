import { Global, Module } from '@nestjs/common';
import { ReplyRewriter } from '../../http/reply/reply.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';
import { CustomResponseInterceptor } from './custom-response.interceptor.js';
import { ScriptRewriter } from './script-rewriter.js';
import { loadScripts } from './scripts.js';

@Global()
@Module({
  providers: [
    {
      provide: ReplyRewriter,
      inject: [SETTINGS],
      useFactory: async (settings: Settings): Promise<ReplyRewriter> =>
        new ScriptRewriter(await loadScripts(settings.CustomResponse.Scripts), settings),
    },
    CustomResponseInterceptor,
  ],
  exports: [ReplyRewriter],
})
export class CustomResponseModule {}
