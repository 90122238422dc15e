import { render, type VNode } from 'preact';
import { useLayoutEffect } from 'preact/hooks';
import type { Site } from '../../modules/dashboard/site.js';
import { ClientContext } from '../dashboard/server/client.js';
import { useSession } from '../dashboard/server/use-session.js';
import { createFetcher } from './fetcher.js';
import { GraphiQL, React, ReactDOM } from './libraries.js';
import { LoginBar } from './login-bar.js';
import { removePlaceholderHeaders } from './placeholder-headers.js';

const container = document.getElementById('playground')!;
const { site, query } = JSON.parse(container.dataset.start!) as { site: Site; query: string };
const editor = ReactDOM.createRoot(container);

function Playground(): VNode {
  const { client, changeLogin } = useSession(site, site.sandbox, { adoptsLogin: site.logins.length > 0 });
  useLayoutEffect(() => {
    // A new fetcher makes GraphiQL load the schema again, as the new user may see it.
    const { fetcher, close } = createFetcher(client);
    // GraphiQL would otherwise go on showing the request to log in.
    const response = client.login ? '' : undefined;
    editor.render(
      React.createElement(GraphiQL, { fetcher, response, defaultQuery: query, defaultEditorToolsVisibility: false }),
    );
    return close;
  }, [client]);

  return (
    <ClientContext.Provider value={client}>
      <LoginBar onLogin={changeLogin} />
    </ClientContext.Provider>
  );
}

removePlaceholderHeaders();
// The shadow root keeps the dashboard's styles and GraphiQL's apart.
render(<Playground />, document.getElementById('login')!.attachShadow({ mode: 'open' }));
