// What docs/graphql.md promises, as plain resolvers for graphql-js. It shares no code with the server.
import { execute, getArgumentValues, getNamedType, isObjectType, parse, validate } from 'graphql';
import { collectSubfields } from 'graphql/execution/collectFields.js';

const isPlainObject = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);
const filtersIn = (args) => Object.entries<any>(args).filter(([name]) => !name.startsWith('_'));

function matches(item, args) {
  const equals = (stored, wanted) =>
    stored === null || wanted === null ? stored === wanted : stored !== undefined && String(stored) === String(wanted);
  return filtersIn(args).every(([name, wanted]) => [item?.[name]].flat(Infinity).some((each) => equals(each, wanted)));
}

function sortAndSlice(items, { _sort, _skip, _take }) {
  const compareBy = (key, a, b) => {
    const [left, right] = [a, b].map((item) => item?.[key.replace('-', '')] ?? null);
    if (left === right) return 0;
    if (left === null || right === null) return left === null ? 1 : -1;
    return (left < right ? -1 : 1) * (key.startsWith('-') ? -1 : 1);
  };
  const sorted = items.toSorted((a, b) => (_sort ?? []).reduce((order, key) => order || compareBy(key, a, b), 0));
  return sorted.slice(_skip ?? 0).slice(0, _take ?? Infinity);
}

function mergePatch(target, patch) {
  if (!isPlainObject(patch)) return patch;
  const merged = isPlainObject(target) ? { ...target } : {};
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) delete merged[key];
    else merged[key] = mergePatch(merged[key], value);
  }
  return merged;
}

function mutate(data, fieldName, input) {
  const [, verb, suffix] = /^([a-z]+)(.+)$/.exec(fieldName)!;
  const name = suffix.toLowerCase();
  const items = data[name];
  if (verb === 'add') {
    items.push({ ...input[name], id: Math.max(...items.map(({ id }) => id)) + 1 });
    return { [name]: items.at(-1) };
  }
  const index = items.findIndex(({ id }) => String(id) === input.id);
  if (verb === 'delete') return index >= 0 && items.splice(index, 1).length === 1;
  if (index < 0) throw new Error('There is no such item.');
  if (verb === 'update' && Object.keys(input.patch).length === 0) throw new Error('The patch is empty.');
  items[index] = { ...(verb === 'update' ? mergePatch(items[index], input.patch) : input[name]), id: items[index].id };
  return { [name]: items[index] };
}

function resolverOver(data) {
  function read(source, type, name) {
    if (type.name === 'User' && name === 'posts') return data.posts.filter(({ userId }) => userId === source.id);
    if (type.name === 'Post' && name === 'user') return data.users.find(({ id }) => id === source.userId);
    return source[name];
  }

  /** Whether no nested filter drops the item. */
  function stays(item, type, nodes, info) {
    if (!isObjectType(type) || !item) return true;
    const selected = collectSubfields(info.schema, info.fragments, info.variableValues, type, nodes);
    return [...selected.values()].every((inner) => {
      const field = type.getFields()[inner[0].name.value];
      const value = field && read(item, type, field.name);
      if (value === undefined || value === null) return true;
      const args = getArgumentValues(field, inner[0], info.variableValues);
      const all = Array.isArray(value) ? value : [value];
      if (all.length === 0) return field.name === 'posts' || filtersIn(args).length === 0;
      return all.some((each) => matches(each, args) && stays(each, getNamedType(field.type), inner, info));
    });
  }

  return (source, args, _context, info) => {
    const { parentType, fieldName, fieldNodes, returnType } = info;
    if (parentType.name === 'Mutation') return mutate(data, fieldName, args.input);
    if (parentType.name.endsWith('Payload')) return source[fieldName];
    if (fieldName === '_resources') return Object.keys(data);
    if (fieldName.endsWith('Count'))
      return data[fieldName.replace('Count', '')].filter((item) => matches(item, args)).length;
    const value = read(source, parentType, fieldName) ?? null;
    const isKept = (item) => matches(item, args) && stays(item, getNamedType(returnType), fieldNodes, info);
    if (Array.isArray(value) && String(returnType).startsWith('[')) return sortAndSlice(value.filter(isKept), args);
    return isKept(value) ? value : null;
  };
}

/** Runs an operation by graphql-js, and changes `data` as a mutation says. */
export async function runReference(schema, data, { query, variables }) {
  const document = parse(query);
  const invalid = validate(schema, document);
  if (invalid.length > 0) return { errors: invalid, isInvalid: true };
  const result = await execute({
    schema,
    document,
    rootValue: data,
    variableValues: variables,
    fieldResolver: resolverOver(data),
  });
  return JSON.parse(JSON.stringify(result));
}
