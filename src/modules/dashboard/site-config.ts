/** The server configuration that the dashboard and playground pages receive. Each route is an absolute path. */
export interface SiteConfig {
  readonly version: string;
  /** The sandbox that was named in the request for the page. It is empty for the shared data. */
  readonly sandbox: string;
  readonly routes: Readonly<Record<'api' | 'admin' | 'events' | 'swagger' | 'graphql' | 'token' | 'logout', string>>;
  readonly idField: string;
  /** The id field of each collection that does not use `idField`, by the name of the collection. */
  readonly idFields: Readonly<Record<string, string>>;
  /** The enabled authentication schemes. If the list is empty, no login is needed. */
  readonly logins: readonly ('token' | 'basic' | 'apikey')[];

  readonly isReadOnly: boolean;
  /** Whether a list comes as `{ results, link, count }` rather than as an array. */
  readonly wrapsLists: boolean;
  /** What happens to items that refer to a deleted item. `unlinked` sets their foreign key to null. */
  readonly orphans: 'kept' | 'removed' | 'unlinked';
  /** Whether a request may create a collection, or delete a resource that is a single object. */
  readonly addsAndRemovesResources: boolean;
}
