import type { VNode } from 'preact';
import type { SimulationRules } from '../controls/use-simulation.js';
import { useClient } from '../server/client.js';
import type { Login } from '../server/login.js';
import { LoginButton } from './login-button.js';
import { LogoutButton } from './logout-button.js';
import { SandboxPicker } from './sandbox-picker.js';
import { buildViewLink } from './use-view-state.js';

interface Props {
  /** Whether the WebSocket for change events is open. Undefined until the user has access to the data. */
  readonly isLive: boolean | undefined;
  readonly simulation: SimulationRules | undefined;
  /** Switches the dashboard to a sandbox. An empty name switches to the shared data. */
  readonly onSandbox: (name: string) => void;
  readonly onLogin: (login: Login) => void;
}

export function Header({ isLive, simulation, onSandbox, onLogin }: Props): VNode {
  const { site, login } = useClient();
  const warnings = [simulation?.Delay.Enabled && 'Delays on', simulation?.Error.Enabled && 'Errors on'].filter(Boolean);

  return (
    <header>
      <a class="brand" href="#" title={`Version ${site.version}`}>
        <span aria-hidden="true">{'{}'}</span>fake-server
      </a>
      {isLive !== undefined && (
        <span class={isLive ? 'live' : 'live off'} role="status">
          {isLive ? 'Live' : 'Connecting…'}
        </span>
      )}
      {site.isReadOnly && <span class="badge">Read-only</span>}
      {warnings.map((warning) => (
        <a class="badge warning" href={buildViewLink({ view: 'controls' })}>
          {warning}
        </a>
      ))}
      <div class="row end">
        <SandboxPicker onSandbox={onSandbox} />
        <LogoutButton />
        {!login && isLive !== undefined && <LoginButton onLogin={onLogin} />}
      </div>
    </header>
  );
}
