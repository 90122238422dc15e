import { Controller, Get, Inject } from '@nestjs/common';
import { PlainReq } from '../../../http/decorators/param.decorators.js';
import { Public } from '../../../http/decorators/route.decorators.js';
import type { PlainRequest } from '../../../http/plain-request.js';
import { createUncachedReply, type Reply } from '../../../http/reply/reply.js';
import { routeToPath, type Settings, SETTINGS } from '../../../settings/settings.js';
import { CHALLENGE_METHODS, RESPONSE_MODES } from './authorization-request.js';
import { IssuerService } from './issuer.service.js';

const CLIENT_AUTH_METHODS = ['none', 'client_secret_basic', 'client_secret_post'];

/** Serves the OpenID Connect discovery document, `/.well-known/openid-configuration`. */
@Controller()
@Public()
export class DiscoveryController {
  constructor(
    private readonly issuerService: IssuerService,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  /**
   * In Docker, a browser and another container reach this server under different host names. So the endpoints that a
   * browser opens use the issuer's URL, and the other endpoints use the origin of this request.
   */
  @Get()
  describe(@PlainReq() request: PlainRequest): Reply {
    const { OpenId, Authentication } = this.settings;
    const { origin, mountPath } = request.address;
    const issuer = this.issuerService.getIssuer(request);
    const browserBaseUrl = issuer.replace(/\/$/, '');
    const apiBaseUrl = URL.parse(origin)?.host === URL.parse(issuer)?.host ? browserBaseUrl : origin + mountPath;
    const prefix = routeToPath(OpenId.Route);
    const metadata = {
      issuer,
      authorization_endpoint: `${browserBaseUrl}${prefix}/authorize`,
      end_session_endpoint: `${browserBaseUrl}${prefix}/logout`,
      token_endpoint: apiBaseUrl + routeToPath(Authentication.TokenRoute),
      userinfo_endpoint: `${apiBaseUrl}${prefix}/userinfo`,
      revocation_endpoint: `${apiBaseUrl}${prefix}/revoke`,
      jwks_uri: `${apiBaseUrl}${prefix}/jwks`,
      scopes_supported: ['openid', 'profile', 'email', 'offline_access'],
      response_types_supported: ['code'],
      response_modes_supported: RESPONSE_MODES,
      grant_types_supported: ['authorization_code', 'refresh_token', 'password', 'client_credentials'],
      subject_types_supported: ['public'],
      id_token_signing_alg_values_supported: ['RS256'],
      token_endpoint_auth_methods_supported: CLIENT_AUTH_METHODS,
      revocation_endpoint_auth_methods_supported: CLIENT_AUTH_METHODS,
      code_challenge_methods_supported: CHALLENGE_METHODS,
      claims_supported: [
        ...new Set(['sub', 'iss', 'auth_time', 'preferred_username', 'email', 'roles', ...OpenId.AccountClaims]),
      ],
      // Clients assume true if this field is omitted.
      request_uri_parameter_supported: false,
      authorization_response_iss_parameter_supported: true,
    };
    return createUncachedReply(metadata, 'configuration');
  }
}
