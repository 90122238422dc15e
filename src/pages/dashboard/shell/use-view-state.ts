import { useEffect, useState } from 'preact/hooks';
import type { ListQuery } from '../server/resources.js';

/** What the dashboard shows. It is kept in the URL fragment, so that links, the Back button and reloads work. */
export interface ViewState extends ListQuery {
  /** `activity`, `controls`, or the empty string for the data view. */
  readonly view: string;
  readonly resource: string | undefined;
  readonly page: number;
}

function readViewState(): ViewState {
  const fields = new URLSearchParams(location.hash.slice(1));
  const getParam = (name: string): string => fields.get(name) ?? '';
  const page = Math.max(1, Number.parseInt(getParam('page')) || 1);
  return {
    view: getParam('view'),
    resource: fields.get('resource') ?? undefined,
    search: getParam('search'),
    filter: getParam('filter'),
    sort: getParam('sort'),
    page,
  };
}

export function buildViewLink(viewState: Partial<ViewState>): string {
  // Empty values and page 1 are the defaults, so they stay out of the link.
  const entries = Object.entries(viewState).filter(([, value]) => value && value !== 1);
  return `#${new URLSearchParams(entries.map(([name, value]) => [name, String(value)])).toString()}`;
}

/** Changes the view state without adding a history entry. */
export function updateViewState(change: Partial<ViewState>): void {
  location.replace(buildViewLink({ ...readViewState(), ...change }));
}

export function useViewState(): ViewState {
  const [viewState, setViewState] = useState(readViewState);
  useEffect(() => {
    const syncWithUrl = (): void => setViewState(readViewState());
    addEventListener('hashchange', syncWithUrl);
    syncWithUrl();
    return () => removeEventListener('hashchange', syncWithUrl);
  }, []);
  return viewState;
}
