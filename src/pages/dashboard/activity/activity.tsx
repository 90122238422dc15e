import type { VNode } from 'preact';
import { formatTime } from '../parts/format.js';
import type { Change } from '../server/use-changes.js';
import { RequestLog } from './request-log.js';

/** The view that shows the request log next to a live list of data changes. */
export function Activity({ changes }: { readonly changes: readonly Change[] }): VNode {
  return (
    <>
      <div class="title">
        <h1>Activity</h1>
      </div>
      <div class="columns">
        <RequestLog />
        <section class="panel card" aria-label="Changes">
          <h2>Changes</h2>
          {changes.length === 0 && (
            <p class="muted">Each write, and each edit of the file, shows here as it happens.</p>
          )}
          <ol class="feed">
            {changes.map(({ number, at, method, path }) => (
              <li key={number}>
                <div class="line">
                  <time class="muted">{formatTime(at)}</time>
                  <span class={`method ${method}`}>{method}</span>
                  <span class="code name">{path}</span>
                </div>
              </li>
            ))}
          </ol>
        </section>
      </div>
    </>
  );
}
