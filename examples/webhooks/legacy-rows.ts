import examples from '@octokit/webhooks-examples';

/** The ways in which earlier programs might have stored a payload. */
const WRITERS: ((payload: object) => string)[] = [
  (payload) => JSON.stringify(payload),
  (payload) => JSON.stringify(JSON.stringify(payload)),
  (payload) => `\ufeff${JSON.stringify(payload, null, 2).replaceAll('\n', '\r\n')}`,
  (payload) =>
    `// replayed from the log\n${JSON.stringify(payload, null, 1).replace(/^( +)"([a-z_]+)":/gm, '$1$2:')}`,
];

/** GitHub's real webhook payloads, from @octokit/webhooks-examples (MIT), as a messy table would hold them. */
export function legacyRows(): { event: string; text: string }[] {
  const events = examples as unknown as { name: string; examples: object[] }[];
  const payloads = events.flatMap(({ name, examples }) =>
    examples.map((payload) => ({ event: name, payload })),
  );
  const rows = payloads.map(({ event, payload }, index) => ({
    event,
    text: WRITERS[index % WRITERS.length](payload),
  }));
  return [...rows, { event: 'ping', text: rows[0].text.slice(0, 255) }];
}
