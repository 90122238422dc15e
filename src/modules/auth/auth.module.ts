import { type DynamicModule, Module } from '@nestjs/common';
import { StartError } from '../../core/errors.js';
import { Authenticator } from '../../http/authenticator.js';
import { hasAccessControl, issuesTokens, type Settings } from '../../settings/settings.js';
import { AccountService } from './accounts/account.service.js';
import { AccountsController } from './accounts/accounts.controller.js';
import { EmailLoginService } from './accounts/email-login.service.js';
import { NameLoginService } from './accounts/name-login.service.js';
import { AuthGuard } from './auth.guard.js';
import { CredentialsAuthenticator } from './credentials-authenticator.js';
import { LogoutController } from './logout.controller.js';
import { MeController } from './me.controller.js';
import { OperatorService } from './operator.service.js';
import { PublicPathService } from './public-path.service.js';
import { RevocationService } from './revocation.service.js';
import { SessionCookieService } from './session-cookie.service.js';
import { TokenExpiryController } from './token-expiry.controller.js';
import { TokenSigningService } from './token-signing.service.js';
import { TokenController } from './token.controller.js';
import { TokenService } from './token.service.js';
import { UserService } from './user.service.js';

export { PublicPathService };
export { buildAccountRoutes, ACCOUNTS_MOUNT } from './accounts/account-routes.js';

@Module({})
export class AuthModule {
  /** Always provides an `Authenticator`, so that socket code need not know whether authentication is enabled. */
  static forRoot(settings: Settings): DynamicModule {
    if (settings.Authentication.Cookie !== undefined && !issuesTokens(settings))
      throw new StartError(
        'Authentication.Cookie needs logins that give tokens: Authentication.Enabled with the type token, --accounts or --oidc.',
      );
    if (!hasAccessControl(settings))
      return { module: AuthModule, global: true, providers: [Authenticator], exports: [Authenticator] };
    const exportedServices = [
      OperatorService,
      PublicPathService,
      RevocationService,
      SessionCookieService,
      TokenService,
      TokenSigningService,
      UserService,
      ...(settings.Accounts.Enabled ? [AccountService] : []),
    ];
    return {
      module: AuthModule,
      global: true,
      providers: [...exportedServices, { provide: Authenticator, useClass: CredentialsAuthenticator }, AuthGuard],
      exports: [...exportedServices, Authenticator],
    };
  }
}

@Module({ controllers: [TokenController] })
export class TokenModule {}

@Module({ controllers: [MeController] })
export class MeModule {}

@Module({ controllers: [TokenExpiryController] })
export class TokenAdminModule {}

@Module({ controllers: [LogoutController] })
export class LogoutModule {}

@Module({ controllers: [AccountsController], providers: [EmailLoginService, NameLoginService] })
export class AccountsModule {}
