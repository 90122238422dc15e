import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { ErrorAlert } from '../parts/error-alert.js';
import { useAction } from '../parts/use-action.js';
import type { Simulation, SimulationRules } from './use-simulation.js';

/** The delay to set if the user switches on a delay of 0 ms. Otherwise the switch would seem to do nothing. */
const DEFAULT_DELAY_MS = 500;
/** The number of methods that a rule has by default. The card names a rule's methods only if it has fewer. */
const HTTP_METHOD_COUNT = 6;

interface FieldProps {
  readonly label: string;
  readonly value: number | string;
  readonly onChange: (text: string) => void;
}

/** A labelled input. Its text is overwritten only when `value` changes, so that polling does not disturb typing. */
function Field({ label, value, onChange }: FieldProps): VNode {
  const input = useRef<HTMLInputElement>(null);
  useLayoutEffect(() => {
    if (input.current) input.current.value = String(value);
  }, [value]);
  return (
    <label>
      {label}
      <input ref={input} inputMode="numeric" onChange={({ currentTarget }) => onChange(currentTarget.value)} />
    </label>
  );
}

interface RuleSwitchProps {
  readonly label: string;
  readonly rule: SimulationRules['Delay' | 'Error'];
  readonly onSwitch: (isOn: boolean) => void;
  readonly children: ComponentChildren;
}

function RuleSwitch({ label, rule: { Enabled, Methods, Paths }, onSwitch, children }: RuleSwitchProps): VNode {
  const methodsAndPaths = [...(Methods.length < HTTP_METHOD_COUNT ? Methods : []), ...Paths];
  return (
    <div class="setting">
      <button class="switch" role="switch" aria-checked={Enabled} onClick={() => onSwitch(!Enabled)}>
        {label}
      </button>
      <div class="row">{children}</div>
      {methodsAndPaths.length > 0 && <p class="muted">Only for {methodsAndPaths.join(', ')}</p>}
    </div>
  );
}

export function SimulationCard({ rules, error, updateRules }: Simulation): VNode {
  const saveAction = useAction();
  // Numbers are sent as text. The server parses and validates them.
  const saveRule = (ruleName: keyof SimulationRules, fields: object): void =>
    saveAction.run(() =>
      updateRules((currentRules) => ({ ...currentRules, [ruleName]: { ...currentRules[ruleName], ...fields } })),
    );

  function renderSwitches({ Delay: delay, Error: failure }: SimulationRules): VNode {
    const maxMs = delay.MaxMs ?? delay.MinMs;
    return (
      <>
        <RuleSwitch
          label="Delay requests"
          rule={delay}
          onSwitch={(Enabled) =>
            saveRule('Delay', { Enabled, ...(Enabled && maxMs === 0 && { MinMs: DEFAULT_DELAY_MS, MaxMs: undefined }) })
          }
        >
          <Field
            label="From, ms"
            value={delay.MinMs}
            onChange={(MinMs) => saveRule('Delay', { MinMs, ...(Number(MinMs) > maxMs && { MaxMs: undefined }) })}
          />
          <Field label="Up to, ms" value={maxMs} onChange={(MaxMs) => saveRule('Delay', { MaxMs })} />
        </RuleSwitch>
        <RuleSwitch label="Fail requests" rule={failure} onSwitch={(Enabled) => saveRule('Error', { Enabled })}>
          <Field
            label="Percent"
            value={failure.Probability}
            onChange={(Probability) => saveRule('Error', { Probability })}
          />
          <Field
            label="Statuses"
            value={failure.Statuses.join(', ')}
            onChange={(Statuses) => saveRule('Error', { Statuses })}
          />
        </RuleSwitch>
      </>
    );
  }

  return (
    <section class="panel card" aria-label="Simulation">
      <h2>Simulation</h2>
      <p class="muted">See how your app copes with a slow or failing backend. The dashboard itself is spared.</p>
      {rules && renderSwitches(rules)}
      <ErrorAlert error={error ?? saveAction.error} />
    </section>
  );
}
