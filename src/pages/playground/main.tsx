import { render, type VNode } from 'preact';
import { useLayoutEffect } from 'preact/hooks';
import type { SiteConfig } from '../../modules/dashboard/site-config.js';
import { ClientContext } from '../dashboard/server/client.js';
import { useSession } from '../dashboard/server/use-session.js';
import { createFetcher } from './fetcher.js';
import { GraphiQL, React, ReactDOM } from './libraries.js';
import { LoginBar } from './login-bar.js';
import { removePlaceholderHeaders } from './placeholder-headers.js';

const container = document.getElementById('playground')!;
// `PlaygroundController` writes the site's configuration and the editor's default query into `data-start`.
const { site, query } = JSON.parse(container.dataset.start!) as { site: SiteConfig; query: string };
// GraphiQL is a React component and this page uses Preact, so GraphiQL is rendered into a React root of its own.
const graphiqlRoot = ReactDOM.createRoot(container);

function Playground(): VNode {
  // If the server offers a way to log in, a tab without a login copies that of another tab, such as the dashboard's.
  const { client, changeLogin } = useSession(site, site.sandbox, { adoptsLogin: site.logins.length > 0 });
  useLayoutEffect(() => {
    // A new fetcher makes GraphiQL reload the schema, which can differ for the new user.
    const { fetcher, close } = createFetcher(client);
    // Clear the response after a login, or GraphiQL would keep showing the "needs a login" error.
    const response = client.login ? '' : undefined;
    graphiqlRoot.render(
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

// GraphiQL may have saved a sample header, such as `Authorization: Bearer TOKEN`, which would override the login.
removePlaceholderHeaders();
// The shadow root keeps the dashboard's styles and GraphiQL's apart.
render(<Playground />, document.getElementById('login')!.attachShadow({ mode: 'open' }));
