import type { ISql, Parameter } from 'postgres';

/** The OIDs of PostgreSQL's built-in types. The plural names are array types: `bigint[]` and `text[]`. */
const TYPE_IDS = { bigint: 20, text: 25, uuid: 2950, bigints: 1016, texts: 1009 };

interface ParameterTypes {
  readonly bigint: (value: number) => Parameter;
  readonly text: (value: string) => Parameter;
  readonly uuid: (value: string) => Parameter;
  readonly bigints: (values: number[]) => Parameter;
  readonly texts: (values: (string | null)[]) => Parameter;
}

/**
 * Returns functions that give a query parameter an explicit type. Behind a connection pooler, no statement is prepared,
 * so each statement with an untyped parameter would cost an extra round trip.
 */
export function getParameterTypes(sql: ISql): ParameterTypes {
  return {
    bigint: (value) => sql.typed(value, TYPE_IDS.bigint),
    text: (value) => sql.typed(value, TYPE_IDS.text),
    uuid: (value) => sql.typed(value, TYPE_IDS.uuid),
    bigints: (values) => sql.typed(values, TYPE_IDS.bigints),
    texts: (values) => sql.typed(values, TYPE_IDS.texts),
  };
}
