import { type GraphqlModel, getObjectType, RESOURCES_FIELD, type TypeModel } from './model.js';

const MAX_FIELDS = 5;

const STARTER_MUTATION = `# There is no data yet. This creates a collection.
mutation {
  addUsers(input: { users: { name: "Ada" } }) {
    users {
      id
      name
    }
  }
}
`;

function listScalarFields({ fields }: TypeModel): string[] {
  const names = [...fields].filter(([, field]) => typeof field.type === 'string').map(([name]) => name);
  return names.length > 0 ? names.slice(0, MAX_FIELDS) : ['__typename'];
}

/** Builds the playground's initial query, which selects a few fields of the first collection and one relation. */
export function buildStarterQuery({ collections, query }: GraphqlModel): string {
  const firstCollection = [...collections.values()].find(({ field }) => getObjectType(query.fields.get(field)));
  if (!firstCollection) return query.fields.size === 0 ? STARTER_MUTATION : `{\n  ${RESOURCES_FIELD}\n}\n`;
  const lines = listScalarFields(firstCollection.type);
  const [name, relation] = [...firstCollection.type.fields].find(([, { origin }]) => origin.kind === 'link') ?? [];
  const relatedType = getObjectType(relation);
  if (relatedType) lines.push(`${name} {`, ...listScalarFields(relatedType).map((field) => `  ${field}`), '}');
  return [
    '# Ctrl+Space completes, and Ctrl+Enter runs.',
    '{',
    `  ${firstCollection.field}(_take: 5) {`,
    ...lines.map((line) => `    ${line}`),
    '  }',
    '}\n',
  ].join('\n');
}
