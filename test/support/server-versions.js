const { createConnection } = require('mysql2/promise');
const { Client } = require('pg');

async function postgresVersion(url) {
  const client = new Client(url);
  await client.connect();
  const { rows } = await client.query('SHOW server_version');
  await client.end();
  return String(parseInt(rows[0].server_version));
}

async function mysqlType(url) {
  const connection = await createConnection(url);
  const [[{ version }]] = await connection.query('SELECT VERSION() AS version');
  await connection.end();
  return version.includes('MariaDB') ? 'mariadb' : 'mysql';
}

/** Which tests apply depends on the server's version, and must be known before they are defined. */
module.exports = async () => {
  const { env } = process;
  if (env.TEST_POSTGRES_URL) env.TEST_POSTGRES_VERSION = await postgresVersion(env.TEST_POSTGRES_URL);
  env.TEST_MYSQL_TYPE = env.TEST_MYSQL_URL ? await mysqlType(env.TEST_MYSQL_URL) : 'mariadb';
};
