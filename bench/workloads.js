// What is asked, whichever way a contender spells it, and how its answer is checked against a plain array.
import assert from 'node:assert/strict';
import { ask } from './client.js';
import { LARGE_PAGE_SIZE, PAGE_SIZE } from './contenders.js';
import { postFrom, WORDS } from './posts.js';

/** Some peers give ids as text. */
const withIdAsText = (post) => ({ ...post, id: String(post.id) });

function assertPosts(body, expected) {
  const found = body.data?.found ?? body.data ?? body;
  assert.deepEqual([found].flat().map(withIdAsText), expected.map(withIdAsText));
}

const byId = {
  draw: (draw, size) => ({ id: 1 + draw(size) }),
  check: ({ body }, { id }, posts) => assertPosts(body, [posts[id - 1]]),
};

async function assertStored({ origin, spell }, expected) {
  assertPosts((await ask(origin, spell.item(expected))).body, [expected]);
}

const sortedCopies = new WeakMap();

function sortedByTitle(posts) {
  if (!sortedCopies.has(posts))
    sortedCopies.set(
      posts,
      posts.toSorted((a, b) => (a.title < b.title ? -1 : Number(a.title > b.title))),
    );
  return sortedCopies.get(posts);
}

const pageOf = (posts, page, size) => posts.slice((page - 1) * size, page * size);

/** `goals` are the ratios over the fastest peer, at 1,000 and at 100,000 items. A size without a goal is not measured. */
export const WORKLOADS = {
  item: { ...byId, goals: [1.2, 4] },
  filter: {
    goals: [3, 50],
    draw: (draw) => ({ userId: 1 + draw(100), from: draw(5000), to: 5000 + draw(5000) }),
    check({ body }, { userId, from, to }, posts) {
      const found = posts.filter((post) => post.userId === userId && post.views >= from && post.views <= to);
      assertPosts(body, found.toSorted((a, b) => b.views - a.views).slice(0, PAGE_SIZE));
    },
  },
  search: {
    goals: [5, 20],
    draw: (draw) => ({ word: WORDS[draw(WORDS.length)] }),
    check({ body }, { word }, posts) {
      assertPosts(body, posts.filter((post) => `${post.title} ${post.body}`.includes(word)).slice(0, PAGE_SIZE));
    },
  },
  page: {
    goals: [2],
    draw: (draw) => ({ page: 1 + draw(10) }),
    check: ({ body }, { page }, posts) => assertPosts(body, pageOf(posts, page, LARGE_PAGE_SIZE)),
  },
  sorted: {
    goals: [5, 1000],
    draw: (draw, size) => ({ page: 1 + draw(size / PAGE_SIZE) }),
    check: ({ body }, { page }, posts) => assertPosts(body, pageOf(sortedByTitle(posts), page, PAGE_SIZE)),
  },
  // Every tenth request gives a post a new title, so that a cache alone cannot win.
  'page-and-writes': { goals: [1], reads: 'page' },
  'sorted-and-writes': { goals: [1], reads: 'sorted' },
  graphql: { ...byId, goals: [1.3, 2] },
  post: {
    isWrite: true,
    goals: [3, 500],
    draw: postFrom,
    check: ({ body }, post, _, server) => assertStored(server, { ...post, id: body.id }),
  },
  patch: {
    isWrite: true,
    goals: [2, 500],
    draw: (draw, size) => ({ id: 1 + draw(size), views: draw(10_000) }),
    check: (_, { id, views }, posts, server) => assertStored(server, { ...posts[id - 1], views }),
  },
};

/** Draws the requests of a workload as one contender spells them. */
export function requestsOf(name, { spell }, size, draw) {
  const { reads = name } = WORKLOADS[name];
  const retitle = () => spell.patch({ id: 1 + draw(size), title: postFrom(draw).title });
  return (index) => (reads !== name && index % 10 === 9 ? retitle() : spell[reads](WORKLOADS[reads].draw(draw, size)));
}
