import type { VNode } from 'preact';
import { ApiError } from '../server/api-error.js';

/** Hints by HTTP status. They replace the server's hints, which mention headers that a dashboard user never sees. */
const HINTS = new Map([
  [401, 'Log in to go on.'],
  [412, 'It was changed after you opened it. Copy your text, and open it again.'],
]);

export function ErrorAlert({ error }: { readonly error: Error | undefined }): VNode | null {
  if (!error) return null;
  const apiError = error instanceof ApiError ? error : undefined;
  // Keep the server's hint if it says that no operator is configured. Logging in cannot help then, and that hint
  // explains how to add an operator.
  const hint = apiError?.hint?.startsWith('No operator') ? undefined : HINTS.get(apiError?.status ?? 0);
  return (
    <div class="failure" role="alert">
      <strong>{error.message}</strong> {hint ?? apiError?.hint}
      {apiError?.details.map((detail) => (
        <div class="code">{detail}</div>
      ))}
    </div>
  );
}
