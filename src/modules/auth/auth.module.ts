import { type DynamicModule, Module } from '@nestjs/common';
import { Authenticator } from '../../http/authenticator.js';
import { hasAccessControl, type Settings } from '../../settings/settings.js';
import { AccountsController } from './accounts/accounts.controller.js';
import { AccountService } from './accounts/account.service.js';
import { EmailLoginService } from './accounts/email-login.service.js';
import { NameLoginService } from './accounts/name-login.service.js';
import { AuthGuard } from './auth.guard.js';
import { CredentialsAuthenticator } from './credentials-authenticator.js';
import { LogoutController } from './logout.controller.js';
import { OperatorService } from './operator.service.js';
import { PublicPathService } from './public-path.service.js';
import { RevocationService } from './revocation.service.js';
import { TokenSigningService } from './token-signing.service.js';
import { TokenController } from './token.controller.js';
import { TokenService } from './token.service.js';

export { PublicPathService };
export { buildAccountAliases, ACCOUNTS_MOUNT } from './accounts/account-routes.js';

@Module({})
export class AuthModule {
  /** Always provides an `Authenticator`, so that socket code need not know whether authentication is enabled. */
  static forRoot(settings: Settings): DynamicModule {
    if (!hasAccessControl(settings))
      return { module: AuthModule, global: true, providers: [Authenticator], exports: [Authenticator] };
    const exportedServices = [OperatorService, TokenService, ...(settings.Accounts.Enabled ? [AccountService] : [])];
    return {
      module: AuthModule,
      global: true,
      providers: [
        ...exportedServices,
        PublicPathService,
        RevocationService,
        TokenSigningService,
        { provide: Authenticator, useClass: CredentialsAuthenticator },
        AuthGuard,
      ],
      exports: [...exportedServices, Authenticator, PublicPathService],
    };
  }
}

@Module({ controllers: [TokenController] })
export class TokenModule {}

@Module({ controllers: [LogoutController] })
export class LogoutModule {}

@Module({ controllers: [AccountsController], providers: [EmailLoginService, NameLoginService] })
export class AccountsModule {}
