import { type DynamicModule, Module } from '@nestjs/common';
import { Authenticator } from '../../http/authenticator.js';
import { hasAccessControl, type Settings } from '../../settings/settings.js';
import { AccountsController } from './accounts/accounts.controller.js';
import { Accounts } from './accounts/accounts.js';
import { EmailRoutes } from './accounts/email-routes.js';
import { NameRoutes } from './accounts/name-routes.js';
import { AuthGuard } from './auth.guard.js';
import { CredentialsAuthenticator } from './credentials-authenticator.js';
import { LogoutController } from './logout.controller.js';
import { Operators } from './operators.js';
import { PublicPaths } from './public-paths.js';
import { Revocations } from './revocations.js';
import { TokenSigner } from './token-signer.js';
import { TokenController } from './token.controller.js';
import { Tokens } from './tokens.js';

export { buildAccountAliases, ACCOUNTS_MOUNT } from './accounts/account-routes.js';

@Module({})
export class AuthModule {
  /** Always provides an `Authenticator`, so that socket code need not know whether authentication is enabled. */
  static forRoot(settings: Settings): DynamicModule {
    if (!hasAccessControl(settings))
      return { module: AuthModule, global: true, providers: [Authenticator], exports: [Authenticator] };
    const shared = [Operators, Tokens, ...(settings.Accounts.Enabled ? [Accounts] : [])];
    return {
      module: AuthModule,
      global: true,
      providers: [
        ...shared,
        PublicPaths,
        Revocations,
        TokenSigner,
        { provide: Authenticator, useClass: CredentialsAuthenticator },
        AuthGuard,
      ],
      exports: [...shared, Authenticator],
    };
  }
}

@Module({ controllers: [TokenController] })
export class TokenModule {}

@Module({ controllers: [LogoutController] })
export class LogoutModule {}

@Module({ controllers: [AccountsController], providers: [EmailRoutes, NameRoutes] })
export class AccountsModule {}
