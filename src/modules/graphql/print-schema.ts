import { printSchema } from 'graphql';
import type { SchemaCatalog } from '../../core/store/catalog.js';
import { getGraphqlSchema } from './schema/build-schema.js';
import { getGraphqlModel } from './schema/infer-model.js';

export function printCatalogSchema(catalog: SchemaCatalog): string {
  return `${printSchema(getGraphqlSchema(getGraphqlModel(catalog)))}\n`;
}
