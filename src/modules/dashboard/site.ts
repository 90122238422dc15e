/** What the dashboard and the playground are told of the server. Each route is a path from the origin's root. */
export interface Site {
  readonly version: string;
  /** The sandbox that the page itself was asked for in. */
  readonly sandbox: string;
  readonly routes: Readonly<Record<'api' | 'admin' | 'events' | 'swagger' | 'graphql' | 'token' | 'logout', string>>;
  readonly idField: string;
  readonly idFields: Readonly<Record<string, string>>;
  /** The ways to log in. With none, nobody has to. */
  readonly logins: readonly ('token' | 'basic' | 'apikey')[];
  readonly isReadOnly: boolean;
  readonly wrapsLists: boolean;
  /** What becomes of the items that point at a deleted one. */
  readonly orphans: 'kept' | 'removed' | 'unlinked';
  /** Whether a request may create a collection, or delete a single object. */
  readonly changesResources: boolean;
}
