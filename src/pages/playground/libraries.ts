// The page loads these libraries as separate scripts. The types cover only the parts that are used.
import type { DocumentNode } from 'graphql';
import type { Client, createClient } from 'graphql-ws';

export type HeaderValues = Readonly<Record<string, string>>;

export type Fetcher = (
  request: { readonly query: string },
  options?: { readonly headers?: HeaderValues; readonly documentAST?: DocumentNode },
) => Promise<unknown>;

interface FetcherOptions {
  readonly url: string;
  readonly fetch: (url: string, init: RequestInit) => Promise<Response>;
  readonly wsClient: Pick<Client, 'subscribe'>;
  readonly enableIncrementalDelivery: boolean;
}

interface Libraries {
  readonly GraphiQL: {
    readonly GraphQL: { parse(text: string): DocumentNode };
    createFetcher(options: FetcherOptions): Fetcher;
  };
  readonly graphqlWs: { readonly createClient: typeof createClient };
  readonly React: { createElement(component: unknown, props: object): unknown };
  readonly ReactDOM: { createRoot(container: Element): { render(element: unknown): void } };
}

export const { GraphiQL, graphqlWs, React, ReactDOM } = window as unknown as Libraries;
