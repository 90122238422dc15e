import type { Change } from '../change.js';
import type { BulkAddOperation, Plan } from '../operation.js';
import type { PlanContext } from './plan-context.js';
import { createItemEvent, createSetChange } from './write.js';

/** Plans adding generated or imported items to collections, which are created if they are missing. */
export function planBulkAdd(context: PlanContext, { createItems }: BulkAddOperation): Plan {
  const { dataset } = context;
  const additions = [...createItems(context)].filter(([name, items]) => items.length > 0 || !dataset.collection(name));
  return {
    changes: additions.map(([resource, values]): Change =>
      dataset.collection(resource) ? { type: 'append', resource, values } : createSetChange(resource, values),
    ),
    events: additions.flatMap(([resource, items]) =>
      items.map((item) => createItemEvent('POST', resource, item, dataset.conventions.getIdField(resource))),
    ),
    result: { value: null, name: 'data' },
  };
}
