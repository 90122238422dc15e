import { Global, Module } from '@nestjs/common';
import { OpenIdGrants } from '../oauth-request.js';
import { AuthorizeController } from './authorize.controller.js';
import { ClientService } from './client.service.js';
import { DiscoveryController } from './discovery.controller.js';
import { EndSessionController } from './end-session.controller.js';
import { GrantService } from './grant.service.js';
import { IssuerService } from './issuer.service.js';
import { LoginSessionService } from './login-session.service.js';
import { OpenIdController } from './openid.controller.js';

/** This module is global so that `TokenController`, which does not import it, can optionally inject `OpenIdGrants`. */
@Global()
@Module({
  controllers: [AuthorizeController, EndSessionController, OpenIdController],
  providers: [
    ClientService,
    GrantService,
    IssuerService,
    LoginSessionService,
    { provide: OpenIdGrants, useExisting: GrantService },
  ],
  exports: [IssuerService, OpenIdGrants],
})
export class OpenIdModule {}

/** Serves `/.well-known/openid-configuration`. It is a separate module because that path is outside `OpenId.Route`. */
@Module({ controllers: [DiscoveryController] })
export class DiscoveryModule {}
