import { serveData } from './serve.js';

export const BLOG = {
  users: [
    {
      id: 1,
      name: 'Ada',
      age: 36,
      work: { city: 'London' },
      pets: [
        { name: 'Rex', age: 4 },
        { name: 'Tom', age: 9 },
      ],
    },
    { id: 2, name: 'Bob', age: 25, work: { city: 'Paris' }, pets: [{ name: 'Kit', age: 9 }] },
    { id: 3, name: 'Cy', age: 51, pets: [] },
  ],
  posts: [
    { id: 'a', userId: 1, title: 'One', tags: ['x', 'y'], topicId: 7 },
    { id: 'b', userId: '1', title: 'Two', tags: ['y'] },
    { id: 'c', userId: 9, title: 'Three', tags: [] },
  ],
  comments: [],
  configuration: { url: 'here', retries: 3 },
};

export const MODES: [string, object][] = [
  ['dynamic', {}],
  ['strict', { GraphQL: { Strict: true } }],
];

export async function serveGraphql(data: object = BLOG, settings?) {
  const server = await serveData(data, settings);
  const send = (query, variables?) => server.call('POST /graphql', { query, variables });
  return {
    ...server,
    send,
    ask: async (query, variables?) => (await send(query, variables)).json,
    sendRaw: (query) => server.call('POST /graphql', query, { 'content-type': 'application/graphql' }),
  };
}
