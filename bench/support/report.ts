import { readFileSync, writeFileSync } from 'node:fs';
import { FLOOR, type Result, type Target } from './measure';

const show = (value: number): string => value.toLocaleString('en', { maximumSignificantDigits: 3 });
const ratioOf = ({ medians }: Result, { of, to }: Target): number => medians[of] / medians[to];

function verdict(result: Result, target: Target): string {
  const { of, to, atMost, atLeast } = target;
  const ratio = ratioOf(result, target);
  const claim = `${of} / ${to} = ${ratio.toFixed(2)}`;
  if (atMost === undefined && atLeast === undefined) return claim;
  const isMet = ratio <= (atMost ?? Infinity) && ratio >= (atLeast ?? 0);
  return `${claim} (${atMost ? `at most ${atMost}` : `at least ${atLeast}`})${isMet ? '' : ' MISSED'}`;
}

export function toText(result: Result): string {
  const { title, on, medians, unit, targets } = result;
  const times = Object.entries(medians).map(([name, value]) => `${name} ${show(value)} ${unit}`);
  return [
    on ? `${title} (${on})` : title,
    `  ${times.join(', ')}`,
    ...targets.map((target) => `  -> ${verdict(result, target)}`),
  ].join('\n');
}

/** Replaces a suite's table in the docs, between its two markers. A cell is our time over the peer's. */
export function writeTable(file: string, suite: string, results: Result[]): void {
  const places = [...new Set(results.map(({ on }) => on))];
  const rows = [...new Set(results.map(({ title }) => title))].map((title) => [
    title,
    ...places.map((on) => {
      const result = results.find((each) => each.title === title && each.on === on);
      if (!result) return '';
      const [target] = result.targets;
      const ratio = target.atLeast ? 1 / ratioOf(result, target) : ratioOf(result, target);
      const time = `${show(result.medians[target.atLeast ? target.to : target.of])} ${result.unit}`;
      const floor = result.targets.find(({ of }) => of === FLOOR);
      return `${ratio.toFixed(2)} (${time})${floor ? `, floor ${ratioOf(result, floor).toFixed(2)}` : ''}`;
    }),
  ]);
  const head = ['Work', ...places.map((on) => on ?? 'Ratio')];
  const table = [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |\n`).join('');
  writeFileSync(
    file,
    readFileSync(file, 'utf8').replace(new RegExp(`(?<=<!-- ${suite} -->\n).*?(?=<!-- end -->)`, 's'), table),
  );
}

/** Draws our time as a share of the peer's, which is the line at 1. */
export function writeChart(file: string, heading: string, results: Result[]): void {
  const [left, scale, height] = [340, 190, 52 + results.length * 22];
  const bars = results.map((result, index) => {
    const [ratio, y] = [ratioOf(result, result.targets[0]), 52 + index * 22];
    const width = Math.round(ratio * scale);
    return (
      `<text x="${left - 8}" y="${y}" text-anchor="end">${result.title.replaceAll('`', '')}</text>` +
      `<rect x="${left}" y="${y - 12}" width="${width}" height="15" fill="${ratio <= 1 ? '#0969da' : '#afb8c1'}"/>` +
      `<text x="${left + Math.max(width, scale) + 6}" y="${y}">${ratio.toFixed(2)}</text>`
    );
  });
  const shapes = [
    `<svg xmlns="http://www.w3.org/2000/svg" width="720" height="${height}" font-family="sans-serif" font-size="13" fill="#1f2328">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    `<text x="12" y="22" font-weight="bold">${heading}</text>`,
    ...bars,
    `<path d="M${left + scale} 34V${height - 12}" stroke="#1f2328"/>`,
  ];
  writeFileSync(file, [...shapes, '</svg>\n'].join('\n'));
}
