import { Injectable } from '@nestjs/common';
import { AccessRules } from './access-rules.js';
import type { Caller, Scope } from './caller.js';
import type { DataScope } from './data-scope.js';
import { SandboxRegistry, type SandboxReport } from './sandbox-registry.js';

/** Lets modules manage sandboxes. Unlike `SandboxRegistry`, it does not expose the `Store` of the user's data. */
@Injectable()
export class SandboxService {
  constructor(
    private readonly registry: SandboxRegistry,
    private readonly rules: AccessRules,
  ) {}

  /** Creates the sandbox on first use. Call it before passing the sandbox's name to any other service. */
  enter(name: string): Promise<void> {
    return this.registry.enter(name);
  }

  /** Keeps the sandbox from expiring until the returned function is called. Calls `onDropped` if it is dropped. */
  keepAlive(name: string, onDropped: (reason: string) => void): () => void {
    return this.registry.keepAlive(name, onDropped);
  }

  /** Returns the server state and the accounts of a sandbox, or of the shared data. */
  getScope(scope: Scope): DataScope {
    return this.registry.getScope(scope);
  }

  list(caller: Caller): SandboxReport[] {
    this.rules.requireOperator(caller);
    return this.registry.reports;
  }

  /** Returns false if the sandbox does not exist. */
  drop(caller: Caller, name: string): Promise<boolean> {
    if (name === caller.sandbox) this.rules.requireOperatorOrSandbox(caller);
    else this.rules.requireOperator(caller);
    return this.registry.drop(name);
  }
}
