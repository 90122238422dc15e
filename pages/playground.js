/* global GraphiQL, graphqlWs, React, ReactDOM */
const root = document.querySelector('#playground');
const { path: route, query, headers } = JSON.parse(root.dataset.start);
const sandbox = new URLSearchParams(location.search).get('_sandbox');
const path = sandbox === null ? route : `${route}?_sandbox=${encodeURIComponent(sandbox)}`;
const socketUrl = location.origin.replace(/^http/, 'ws') + path;

/** GraphiQL picks the transport by a parse that lags behind the typing. */
function parsed(text) {
  try {
    return GraphiQL.GraphQL.parse(text);
  } catch {
    return undefined;
  }
}

/** A WebSocket has no headers, so those of the editor go along as connection parameters. */
function fetcher(request, options) {
  const wsClient = graphqlWs.createClient({ url: socketUrl, connectionParams: options?.headers, retryAttempts: 0 });
  return GraphiQL.createFetcher({ url: path, wsClient, enableIncrementalDelivery: false })(request, {
    ...options,
    documentAST: parsed(request.query),
  });
}

ReactDOM.createRoot(root).render(
  React.createElement(GraphiQL, {
    fetcher,
    defaultQuery: query,
    defaultHeaders: headers && JSON.stringify(headers, null, 2),
    defaultEditorToolsVisibility: headers ? 'headers' : false,
  }),
);
