const SYLLABLES = ['ka', 'lo', 'mi', 'ne', 'ru', 'sa', 'te', 'vo', 'bi', 'do'];

/** A thousand made-up words. */
export const WORDS = Array.from({ length: 1000 }, (_, index) =>
  Array.from(String(index).padStart(3, '0'), (digit) => SYLLABLES[digit]).join(''),
);

/** Draws whole numbers below a bound, the same ones in every run (Park and Miller's generator). */
export function drawer(seed = 1) {
  let state = seed;
  return (bound) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % bound;
  };
}

export function postFrom(draw) {
  const words = (count) => Array.from({ length: count }, () => WORDS[draw(WORDS.length)]).join(' ');
  return { userId: 1 + draw(100), views: draw(10_000), title: words(4), body: words(20) };
}

export function postsOf(count) {
  const draw = drawer();
  return Array.from({ length: count }, (_, index) => ({ id: index + 1, ...postFrom(draw) }));
}

let latest;

export function fileOf(count) {
  if (latest?.count !== count)
    latest = { count, bytes: Buffer.from(JSON.stringify({ posts: postsOf(count) }, null, 2)) };
  return latest.bytes;
}
