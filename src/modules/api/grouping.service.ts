import { Inject, Injectable } from '@nestjs/common';
import { getErrorClause, Problem, quote, StartError } from '../../core/errors.js';
import { jsonFromJs, jsonToJs } from '../../core/json/from-js.js';
import { parseGroupKeys } from '../../core/query/group.js';
import type { Grouping, Metric } from '../../core/query/query.js';
import { Calendar } from '../../core/query/time-units.js';
import type { ListView } from '../../core/store/reader.js';
import { SETTINGS, type Settings } from '../../settings/settings.js';
import type { QueryParameters } from './query-parameters.js';

type MetricSetting = Settings['Aggregations'][string][string];

/** Converts an entry of `Aggregations` to a metric. A user's function gets clones, so it cannot change the data. */
function toMetric(definition: MetricSetting, settingName: string, maxDepth: number): Metric {
  if (typeof definition === 'string') return definition;
  return (items) => {
    try {
      return jsonFromJs(definition(items.map(jsonToJs)), { subject: 'its result', maxDepth });
    } catch (error) {
      throw new Problem('script_failed', `${settingName} failed: ${getErrorClause(error)}.`);
    }
  };
}

/** Parses the `_group` parameter, and adds the metrics of the `Aggregations` setting. */
@Injectable()
export class GroupingService {
  readonly #calendar: Calendar;
  readonly #metricsByCollection = new Map<string, Map<string, Metric>>();

  constructor(@Inject(SETTINGS) { Api, Aggregations, Limits }: Settings) {
    try {
      this.#calendar = new Calendar(Api.TimeZone);
    } catch {
      throw new StartError(`Api.TimeZone must be a zone such as Europe/Berlin, not ${quote(Api.TimeZone)}.`);
    }
    for (const [collection, fields] of Object.entries(Aggregations)) {
      const metrics = new Map<string, Metric>();
      for (const [field, definition] of Object.entries(fields))
        metrics.set(field, toMetric(definition, `Aggregations.${collection}.${field}`, Limits.Depth));
      this.#metricsByCollection.set(collection, metrics);
    }
  }

  /** Returns undefined if the request has no `_group` parameter. */
  consumeGrouping(parameters: QueryParameters, { name, hasField }: ListView): Grouping | undefined {
    const keys = parseGroupKeys(parameters.consumeTrimmedList('_group'), hasField);
    if (keys.length === 0) return undefined;
    return { keys, metrics: this.#metricsByCollection.get(name) ?? new Map(), calendar: this.#calendar };
  }
}
