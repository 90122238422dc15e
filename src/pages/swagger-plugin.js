// A Swagger UI plugin. It reloads the OpenAPI document for the page's login and sandbox. It also passes values from one
// operation's response to the inputs of the next.

const RESPONSE_BODY_PREFIX = '$response.body#/';

function toBase64(text) {
  return btoa(String.fromCodePoint(...new TextEncoder().encode(text)));
}

/** Builds headers from the credentials under Authorize, which are keyed by the name of their security scheme. */
function buildAuthHeaders({ password, bearer, basic, apikey }) {
  const token = bearer?.value ?? password?.token?.access_token;
  return {
    ...(basic?.value && {
      Authorization: `Basic ${toBase64(`${basic.value.username}:${basic.value.password ?? ''}`)}`,
    }),
    ...(token && { Authorization: `Bearer ${token}` }),
    ...(apikey?.value && { 'X-API-KEY': apikey.value }),
  };
}

/**
 * Returns a function that reloads the OpenAPI document with the page's login and sandbox. Swagger UI first loads the
 * document without either, and so without examples from the real data.
 */
function createDocumentLoader({ getSystem }) {
  const script = document.querySelector('script[src$="swagger-ui-init.js"]');
  const plainUrl = new URL('v1/swagger.json', script.src).href;
  let latestRequestKey = JSON.stringify([plainUrl, {}]);
  return async () => {
    const { authSelectors, specActions, errActions, getConfigs } = getSystem();
    const { url } = getConfigs().requestInterceptor({ url: plainUrl });
    const headers = buildAuthHeaders(authSelectors.authorized().toJS());
    const requestKey = JSON.stringify([url, headers]);
    if (requestKey === latestRequestKey) return;
    latestRequestKey = requestKey;
    try {
      const response = await fetch(url, { headers });
      const body = await response.json();
      if (!response.ok) throw new Error(body.detail);
      if (requestKey === latestRequestKey) specActions.updateJsonSpec(body);
    } catch (error) {
      errActions.newThrownErr(new Error(`The document could not be loaded again. ${error.message}`));
    }
  };
}

/** Evaluates a link expression that points into the response body. Returns undefined for any other expression. */
function evaluate(expression, body) {
  if (typeof expression !== 'string' || !expression.startsWith(RESPONSE_BODY_PREFIX)) return undefined;
  const tokens = expression.slice(RESPONSE_BODY_PREFIX.length).split('/');
  return tokens.reduce((value, token) => value?.[token.replaceAll('~1', '/').replaceAll('~0', '~')], body);
}

function evaluateAll(expressions, body) {
  return Object.entries(expressions ?? {})
    .map(([name, expression]) => [name, evaluate(expression, body)])
    .filter(([, value]) => value !== undefined);
}

/** Fills in the inputs of the operation that an OpenAPI link leads to. */
function followLink({ specSelectors, specActions, oas3Actions }, link, body) {
  const target = specSelectors
    .operations()
    .find((each) => each.getIn(['operation', 'operationId']) === link.operationId);
  if (!link.operationId || !target) return;
  const pathMethod = [target.get('path'), target.get('method')];
  const resolvedParameters = specSelectors.specJsonWithResolvedSubtrees().getIn(['paths', ...pathMethod, 'parameters']);
  for (const [name, value] of evaluateAll(link.parameters, body)) {
    specActions.changeParam(pathMethod, name, 'path', String(value));
    // Once an operation has been opened, Swagger UI stores each input under a second key, which takes precedence over
    // the parameter's name. Set the value under that key as well.
    const parameter = resolvedParameters?.find((each) => each.get('in') === 'path' && each.get('name') === name);
    if (parameter) specActions.changeParamByIdentity(pathMethod, parameter, String(value));
  }
  const fields = evaluateAll(link.requestBody, body);
  if (fields.length === 0) return;
  oas3Actions.setRequestBodyValue({ pathMethod, value: JSON.stringify(Object.fromEntries(fields), null, 2) });
  oas3Actions.setRetainRequestBodyValueFlag({ pathMethod, value: true });
}

/** The access token of the last login operation, whether or not the page is authorized with it. */
let lastToken;

/** A logout request needs a token. If none is set under Authorize, this adds the token of the last login operation. */
function withTokenForLogout({ specSelectors }, request) {
  const { pathName, method, securities } = request;
  const { bearer, password } = securities?.authorized ?? {};
  const logsOut = specSelectors.specJson().getIn(['paths', pathName, method, 'x-logs-out']);
  if (!logsOut || !lastToken || bearer || password) return request;
  return { ...request, securities: { ...securities, authorized: { bearer: { value: lastToken } } } };
}

/**
 * After a logout operation, removes the token from Authorize. After a login operation, sets the new token there, unless
 * the user has chosen other credentials.
 */
function followLogin({ specSelectors, authSelectors, authActions }, operation, body) {
  const schemes = Object.keys(authSelectors.authorized().toJS());
  if (operation['x-logs-out'])
    authActions.logoutWithPersistOption(schemes.filter((name) => name === 'bearer' || name === 'password'));
  const value = operation['x-access-token'] && body?.[operation['x-access-token']];
  if (value) lastToken = value;
  if (!value || schemes.some((name) => name !== 'bearer')) return;
  const schema = specSelectors.specJson().getIn(['components', 'securitySchemes', 'bearer']);
  authActions.authorizeWithPersistOption({ bearer: { name: 'bearer', schema, value } });
}

function followResponse(system, path, method, { ok, status, body }) {
  const operation = ok && system.specSelectors.specJson().getIn(['paths', path, method])?.toJS();
  if (!operation) return;
  for (const link of Object.values(operation.responses?.[status]?.links ?? {})) followLink(system, link, body);
  followLogin(system, operation, body);
}

/** Copies the page's `_sandbox` parameter to a request, so that the request cannot write to the shared data. */
window.addSandboxParameter = (request) => {
  const sandbox = new URLSearchParams(location.search).get('_sandbox');
  if (sandbox !== null)
    request.url += `${request.url.includes('?') ? '&' : '?'}_sandbox=${encodeURIComponent(sandbox)}`;
  return request;
};

window.fakeServerPlugin = (toolbox) => {
  const loadDocument = createDocumentLoader(toolbox);
  const after =
    (next) =>
    (action) =>
    (...args) => {
      const result = action(...args);
      next(...args);
      return result;
    };
  const withReload = after(() => void loadDocument());
  return {
    statePlugins: {
      configs: { wrapActions: { loaded: withReload } },
      auth: { wrapActions: { authorize: withReload, authorizeOauth2: withReload, logout: withReload } },
      spec: {
        wrapActions: {
          executeRequest: (action) => (request) => action(withTokenForLogout(toolbox.getSystem(), request)),
          setResponse: after((...args) => followResponse(toolbox.getSystem(), ...args)),
        },
      },
    },
  };
};
