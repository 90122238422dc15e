import { Inject, Injectable } from '@nestjs/common';
import { Problem, StartError } from '../../core/errors.js';
import { jsonToJs } from '../../core/json/from-js.js';
import { stringify } from '../../core/json/stringify.js';
import { describeKind, isObject, type Json } from '../../core/json/value.js';
import { type Scope, SHARED_SCOPE } from '../../data/caller.js';
import { SandboxService } from '../../data/sandbox.service.js';
import { PerScope } from '../../data/data-scope.js';
import { resolveSettings } from '../../settings/resolve.js';
import { SETTINGS, type Settings } from '../../settings/settings.js';
import { Simulation } from './simulation.js';

/** The size of the rules is limited because every request is matched against their path patterns. */
const MAX_RULES_LENGTH = 4000;

function throwInvalidBody(message: string): never {
  throw new Problem('invalid_body', message);
}

/** Holds one simulation per data scope. Each starts from the settings, and can be changed independently. */
@Injectable()
export class SimulationService {
  readonly #simulations: PerScope<Simulation>;

  constructor(
    private readonly sandboxService: SandboxService,
    @Inject(SETTINGS) { Simulate }: Settings,
  ) {
    this.#simulations = new PerScope(() => new Simulation(Simulate));
    // Create the shared simulation now, so that invalid settings fail at startup.
    this.get(SHARED_SCOPE);
  }

  get(scope: Scope): Simulation {
    return this.#simulations.get(this.sandboxService.getScope(scope));
  }

  /** `rules` has the form of the `Simulate` settings section. Omitted values get their defaults. */
  replace(scope: Scope, rules: Json): void {
    if (!isObject(rules))
      throwInvalidBody(`The body must be an object with Delay or Error, not ${describeKind(rules)}.`);
    if (stringify(rules).length > MAX_RULES_LENGTH)
      throwInvalidBody(`The rules must fit in ${MAX_RULES_LENGTH} characters.`);
    try {
      const layer = { origin: 'body', values: { Simulate: jsonToJs(rules) } };
      const { Simulate } = resolveSettings([layer], throwInvalidBody);
      this.#simulations.set(this.sandboxService.getScope(scope), new Simulation(Simulate));
    } catch (error) {
      if (error instanceof StartError) throwInvalidBody(error.message);
      throw error;
    }
  }
}
