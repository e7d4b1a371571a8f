// A devnet starts with a new chain each time. This empties the database of the previous one, before the new one is up.

import pg from 'pg';

const client = new pg.Client({ user: 'devnet', database: 'devnet' });
await client.connect();
await client.query('drop owned by devnet cascade');
await client.end();
