import type { Undo } from '../collection.js';
import { getIdText } from '../ids.js';
import type { Operation, Plan, StepOptions, TransactionOperation, WriteResult } from '../operation.js';
import { Reader } from '../reader.js';
import { NO_CHECKS, type PlanContext } from './plan-context.js';
import { mergeWrites } from './write.js';

/** Combines the steps of a transaction into one plan. Each step is applied temporarily, so that the next sees it. */
export function planTransaction(
  context: PlanContext,
  { run }: TransactionOperation,
  planStep: (context: PlanContext, operation: Operation) => Plan,
): Plan {
  const { dataset, checks } = context;
  const plans: Plan[] = [];
  const undos: Undo[] = [];
  const addStep = (operation: Operation, { skipsRules }: StepOptions, publishesAsPost: boolean): WriteResult => {
    const plan = planStep(skipsRules ? { ...context, checks: NO_CHECKS } : context, operation);
    plans.push(
      publishesAsPost ? { ...plan, events: plan.events.map((event) => ({ ...event, method: 'POST' })) } : plan,
    );
    undos.push(dataset.apply(plan.changes));
    return plan.result;
  };
  try {
    const value = run({
      dataset,
      // The 0 is the time limit for regular expressions, which a transaction's queries cannot use.
      reader: new Reader(dataset, 0),
      isRetiredId: (resource, idText) => checks.isRetiredId(resource, idText),
      requireWritable: (resource, item) => checks.require('write', resource, item),
      write: (operation, options = {}) => addStep(operation, options, false),
      put(resource, item, options = {}) {
        const path = [resource, getIdText(item, dataset.conventions.getIdField(resource)) ?? ''];
        // Only `replace` keeps the given id in every dialect. Its events are published as POST, since it adds an item.
        return addStep({ kind: 'replace', path, value: item, createsMissing: true }, options, true).value;
      },
    });
    return { ...mergeWrites(plans), result: { value, name: 'data' } };
  } finally {
    // The changes are not saved yet, so no reader may see them.
    for (const undo of undos.toReversed()) undo();
  }
}
