/* global GraphiQL, graphqlWs, React, ReactDOM */
const root = document.querySelector('#playground');
const { path, query, headers } = JSON.parse(root.dataset.start);
const socketUrl = location.origin.replace(/^http/, 'ws') + path;

/** A WebSocket has no headers, so those of the editor go along as connection parameters. */
function fetcher(request, options) {
  const wsClient = graphqlWs.createClient({ url: socketUrl, connectionParams: options?.headers, retryAttempts: 0 });
  return GraphiQL.createFetcher({ url: path, wsClient, enableIncrementalDelivery: false })(request, options);
}

ReactDOM.createRoot(root).render(
  React.createElement(GraphiQL, {
    fetcher,
    defaultQuery: query,
    defaultHeaders: headers && JSON.stringify(headers, null, 2),
    defaultEditorToolsVisibility: headers ? 'headers' : false,
  }),
);
