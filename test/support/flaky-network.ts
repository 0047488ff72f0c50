import { once } from 'node:events';
import net from 'node:net';

const proxies = [];
afterAll(() => proxies.forEach((proxy) => proxy.close()));

/** A way to the test's database server that can be cut at the next statement with some word in it. */
export async function flakyNetwork({ connection }) {
  const url = new URL(connection.url);
  const [host, port] = [url.hostname, Number(url.port) || (connection.type === 'postgres' ? 5432 : 3306)];
  let plan;
  const proxy = net.createServer({ noDelay: true }, (client) => {
    const server = net.connect({ host, port, noDelay: true });
    const cut = () => [client, server].forEach((socket) => socket.destroy());
    let dropsAnswer = false;
    for (const socket of [client, server]) socket.on('error', cut).on('close', cut);
    client.on('data', (data) => {
      const moment = plan && data.includes(plan.word) && plan.moment;
      if (moment) plan = undefined;
      if (moment === 'before') return cut();
      dropsAnswer ||= moment === 'after';
      server.write(data);
    });
    server.on('data', (data) => (dropsAnswer ? cut() : client.write(data)));
  });
  proxies.push(proxy);
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  url.host = `127.0.0.1:${proxy.address().port}`;
  return {
    url: url.href,
    /** With 'before' the statement never arrives. With 'after' it runs, and its answer is lost. */
    cut: (moment, word) => (plan = { moment, word }),
    mend: () => (plan = undefined),
  };
}
