import postgres from 'postgres';

/** Fails the whole run, with one message, unless there is a database. */
export async function setup() {
  const url = process.env.TEST_DATABASE_URL;
  if (!url) {
    throw new Error(
      'Set TEST_DATABASE_URL to a PostgreSQL database, or run: node scripts/with-postgres.js npm run test:postgres',
    );
  }
  const sql = postgres(url);
  await sql`select`.finally(() => sql.end());
}
