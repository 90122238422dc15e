// A Swagger UI plugin. It keeps the document true for the page's login and sandbox, and passes values from one operation to the next.

const FROM_RESPONSE = '$response.body#/';

function toBase64(text) {
  return btoa(String.fromCodePoint(...new TextEncoder().encode(text)));
}

/** The keys are the names of the document's security schemes. */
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

/** The page comes with the document of an anonymous caller, which has no real examples and knows no sandbox. */
function createDocumentLoader({ getSystem }) {
  const script = document.querySelector('script[src$="swagger-ui-init.js"]');
  const plainUrl = new URL('v1/swagger.json', script.src).href;
  let latest = JSON.stringify([plainUrl, {}]);
  return async () => {
    const { authSelectors, specActions, errActions, getConfigs } = getSystem();
    const { url } = getConfigs().requestInterceptor({ url: plainUrl });
    const headers = buildAuthHeaders(authSelectors.authorized().toJS());
    const wanted = JSON.stringify([url, headers]);
    if (wanted === latest) return;
    latest = wanted;
    try {
      const response = await fetch(url, { headers });
      const body = await response.json();
      if (!response.ok) throw new Error(body.detail);
      if (wanted === latest) specActions.updateJsonSpec(body);
    } catch (error) {
      errActions.newThrownErr(new Error(`The document could not be loaded again. ${error.message}`));
    }
  };
}

/** Our links point into the body of the response. Any other expression, as a contract may have, gives undefined. */
function evaluate(expression, body) {
  if (typeof expression !== 'string' || !expression.startsWith(FROM_RESPONSE)) return undefined;
  const tokens = expression.slice(FROM_RESPONSE.length).split('/');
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
  const shown = specSelectors.specJsonWithResolvedSubtrees().getIn(['paths', ...pathMethod, 'parameters']);
  for (const [name, value] of evaluateAll(link.parameters, body)) {
    specActions.changeParam(pathMethod, name, 'path', String(value));
    // Once an operation has been opened, its inputs are kept under a key that wins over the name.
    const parameter = shown?.find((each) => each.get('in') === 'path' && each.get('name') === name);
    if (parameter) specActions.changeParamByIdentity(pathMethod, parameter, String(value));
  }
  const fields = evaluateAll(link.requestBody, body);
  if (fields.length === 0) return;
  oas3Actions.setRequestBodyValue({ pathMethod, value: JSON.stringify(Object.fromEntries(fields), null, 2) });
  oas3Actions.setRetainRequestBodyValueFlag({ pathMethod, value: true });
}

/** The access token of the last login operation, whether or not the page is authorized with it. */
let lastToken;

/** Only a token can be logged out. A page that is authorized in another way sends that of its last login operation. */
function withTokenForLogout({ specSelectors }, request) {
  const { pathName, method, securities } = request;
  const { bearer, password } = securities?.authorized ?? {};
  const logsOut = specSelectors.specJson().getIn(['paths', pathName, method, 'x-logs-out']);
  if (!logsOut || !lastToken || bearer || password) return request;
  return { ...request, securities: { ...securities, authorized: { bearer: { value: lastToken } } } };
}

/** A login authorizes the page, unless the user has chosen other credentials under Authorize. */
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
  const thenLoad = after(() => void loadDocument());
  return {
    statePlugins: {
      configs: { wrapActions: { loaded: thenLoad } },
      auth: { wrapActions: { authorize: thenLoad, authorizeOauth2: thenLoad, logout: thenLoad } },
      spec: {
        wrapActions: {
          executeRequest: (action) => (request) => action(withTokenForLogout(toolbox.getSystem(), request)),
          setResponse: after((...args) => followResponse(toolbox.getSystem(), ...args)),
        },
      },
    },
  };
};
