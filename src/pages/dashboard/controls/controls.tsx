import type { VNode } from 'preact';
import { useClient } from '../server/client.js';
import { BackupsCard } from './backups-card.js';
import { ContractCard } from './contract-card.js';
import { DownloadsCard } from './downloads-card.js';
import { MocksCard } from './mocks-card.js';
import { SandboxesCard } from './sandboxes-card.js';
import { SimulationCard } from './simulation-card.js';
import { SnapshotsCard } from './snapshots-card.js';
import type { Simulation } from './use-simulation.js';

interface Props {
  readonly simulation: Simulation;
  /** Switches the dashboard to a sandbox. An empty name switches to the shared data. */
  readonly onSandbox: (name: string) => void;
}

/** The view with a card for each admin feature, such as snapshots and mocks. */
export function Controls({ simulation, onSandbox }: Props): VNode {
  const { sandbox } = useClient();
  return (
    <>
      <div class="title">
        <h1>Controls</h1>
        <span class="muted">{sandbox ? `for the sandbox ${sandbox}` : 'for the shared data'}</span>
      </div>
      <div class="cards">
        <SimulationCard {...simulation} />
        <SnapshotsCard />
        <BackupsCard />
        <SandboxesCard onSandbox={onSandbox} />
        <DownloadsCard />
        <MocksCard />
        <ContractCard />
      </div>
    </>
  );
}
