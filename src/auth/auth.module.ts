import { type DynamicModule, Module } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { Gate } from '../http/gate.js';
import type { Settings } from '../settings/settings.js';
import { AuthGuard } from './auth.guard.js';
import { LogoutController } from './logout.controller.js';
import { Operators } from './operators.js';
import { Revocations } from './revocations.js';
import { SchemeGate } from './scheme-gate.js';
import { TokenSigner } from './token-signer.js';
import { TokenController } from './token.controller.js';
import { Tokens } from './tokens.js';

@Module({})
export class AuthModule {
  /** Provides the `Gate` either way, so that no socket needs to know whether authentication is on. */
  static for({ Authentication }: Settings): DynamicModule {
    if (!Authentication.Enabled) return { module: AuthModule, global: true, providers: [Gate], exports: [Gate] };
    return {
      module: AuthModule,
      global: true,
      providers: [
        Operators,
        Revocations,
        TokenSigner,
        Tokens,
        { provide: Gate, useClass: SchemeGate },
        { provide: APP_GUARD, useClass: AuthGuard },
      ],
      exports: [Gate, Operators, Tokens],
    };
  }
}

@Module({ controllers: [TokenController] })
export class TokenModule {}

@Module({ controllers: [LogoutController] })
export class LogoutModule {}
