import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { useClient } from '../server/client.js';

const FORMATS = ['URL', 'curl', 'fetch'] as const;
const COPIED_LABEL_MS = 1500;

type Format = (typeof FORMATS)[number];

interface Props {
  readonly path: string;
  /** The body as JSON text. If it is set, the request is a POST. */
  readonly body?: string;
}

const quoteForShell = (text: string): string => `'${text.replaceAll("'", String.raw`'\''`)}'`;

function formatRequest(
  format: Format,
  url: string,
  headers: readonly (readonly [string, string])[],
  body?: string,
): string {
  if (format === 'URL') return url;
  if (format === 'curl') {
    const flags = [
      ...headers.map(([name, value]) => `-H ${quoteForShell(`${name}: ${value}`)}`),
      ...(body ? [`-d ${quoteForShell(body)}`] : []),
    ];
    return ['curl', quoteForShell(url), ...flags].join(' ');
  }
  const options = {
    ...(body && { method: 'POST', body }),
    ...(headers.length > 0 && { headers: Object.fromEntries(headers) }),
  };
  const optionsArgument = Object.keys(options).length > 0 ? `, ${JSON.stringify(options)}` : '';
  return `await fetch(${JSON.stringify(url)}${optionsArgument})`;
}

/** Shows a request as a URL, a curl command or a fetch call, with a Copy button. */
export function Snippet({ path, body }: Props): VNode {
  const { sandbox, login } = useClient();
  const formats = body ? FORMATS.filter((name) => name !== 'URL') : FORMATS;
  const [format, setFormat] = useState<Format>(body ? 'curl' : 'URL');
  const [recentCopyClicks, setRecentCopyClicks] = useState(0);
  const field = useRef<HTMLInputElement>(null);
  useEffect(() => {
    const timer = setTimeout(() => setRecentCopyClicks(0), COPIED_LABEL_MS);
    return () => clearTimeout(timer);
  }, [recentCopyClicks]);

  const url = new URL(path, location.origin);
  if (sandbox) url.searchParams.set('_sandbox', sandbox);
  const headers = [...(login ? [login.header] : []), ...(body ? [['Content-Type', 'application/json'] as const] : [])];
  const text = formatRequest(format, url.href, headers, body);
  const copy = async (): Promise<void> => {
    field.current?.select();
    // Fall back to `execCommand`, because the Clipboard API is unavailable over plain HTTP, except on localhost.
    await Promise.resolve()
      .then(() => navigator.clipboard.writeText(text))
      .catch(() => document.execCommand('copy'));
    setRecentCopyClicks(recentCopyClicks + 1);
  };

  return (
    <div class="snippet">
      <div class="choices" role="group" aria-label="Form of the request">
        {formats.map((name) => (
          <button aria-pressed={name === format} onClick={() => setFormat(name)}>
            {name}
          </button>
        ))}
      </div>
      <input ref={field} class="code" readOnly value={text} aria-label="The request" />
      <button aria-live="polite" onClick={() => void copy()}>
        {recentCopyClicks > 0 ? 'Copied' : 'Copy'}
      </button>
    </div>
  );
}
